// Package wiring makes each mistake of the table that all the SDKs share.
package wiring

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/hubkeyhttp"
	"hubkey.invalid/hubkey/hubkeyredis"
	"hubkey.invalid/hubkey/hubkeytest"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const audience = "shop"

var (
	hub   = hubkeytest.NewHub()
	sound = hubkeyhttp.Config{Expect: hubkey.Expect{Hub: hub.DID()}}
)

// result is what came of a mistake.
type result struct {
	err     error
	status  int
	handled bool
}

var impossible = map[string]string{
	"expected-hub-misspelt-option": "settings are struct fields, so a misspelt one does not compile",
}

// goOutcomes replace the table's, where a released program relies on another outcome.
var goOutcomes = map[string]string{
	"did-filter-empty": "warning", // Release 0.1.0 documents that an empty list follows all hubs.
}

var mistakes = map[string]func(*testing.T) result{
	"expected-hub-unset": func(t *testing.T) result {
		return through(t, hub.Verifier(audience), hubkeyhttp.Config{})
	},
	"expected-hub-empty": func(t *testing.T) result {
		verifier := hub.Verifier(audience)
		return result{err: errors.Join(verify(t, verifier, hubkey.Expect{Hub: ""}), verify(t, verifier, hubkey.Expect{Hub: ""}))}
	},
	"expected-hub-not-a-did": func(t *testing.T) result {
		return through(t, hub.Verifier(audience), hubkeyhttp.Config{Expect: hubkey.Expect{Hub: "hub.example"}})
	},
	"expected-hubs-empty-list": func(t *testing.T) result {
		return through(t, hub.Verifier(audience), hubkeyhttp.Config{Expect: hubkey.Expect{Hubs: []string{}}})
	},
	"owner-empty": func(t *testing.T) result {
		return through(t, hub.Verifier(audience), hubkeyhttp.Config{Expect: hubkey.Expect{Owner: ""}})
	},
	"deny-list-not-a-did": func(t *testing.T) result {
		_, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{BlockedHubs: []string{"hub.example"}})
		hubtest.Fails(t, err, "BlockedHubs")
		return through(t, hub.Verifier(audience), hubkeyhttp.Config{Expect: sound.Expect, BlockedHubs: []string{"hub.example"}})
	},
	"did-filter-empty": func(t *testing.T) result {
		follower := follow(t, hubkey.FollowConfig{DIDs: []string{}})
		hubtest.Check(t, waitReady(t, follower))
		return result{err: errors.Join(verify(t, follower, sound.Expect), verify(t, follower, sound.Expect))}
	},
	"follower-without-token": func(t *testing.T) result {
		follower, err := connect(t, hubtest.Start(t)).Follow(hubkey.LocalConfig{Audience: audience}, hubkey.FollowConfig{})
		hubtest.Check(t, err)
		defer follower.Close()
		hubtest.Check(t, waitReady(t, follower))
		return result{err: verify(t, follower, sound.Expect)}
	},
	"follower-closed": func(t *testing.T) result {
		follower := follow(t, hubkey.FollowConfig{})
		hubtest.Check(t, waitReady(t, follower))
		follower.Close()
		return result{err: verify(t, follower, sound.Expect)}
	},
	"environment-server-unset": func(t *testing.T) result {
		return fromEnvironment(t, "", "verify.token")
	},
	"environment-token-file-missing": func(t *testing.T) result {
		hubtest.Fails(t, fromEnvironment(t, "127.0.0.1:1", "").err, "HUBKEY_TOKEN_FILE")
		return fromEnvironment(t, "127.0.0.1:1", filepath.Join(t.TempDir(), "missing.token"))
	},
	"audience-missing": func(t *testing.T) result {
		return through(t, hub.Verifier(""), sound)
	},
	"token-wrong": func(t *testing.T) result {
		return through(t, connect(t, hubtest.Start(t), hubkey.WithToken("wrong")), sound)
	},
	"body-read-before-guard": func(t *testing.T) result {
		return through(t, hub.Verifier(audience), sound, func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				r.FormValue("drink")
				next.ServeHTTP(w, r)
			})
		})
	},
	"replay-store-down": func(t *testing.T) result {
		hostPort, stop := hubtest.StartRedis(t)
		client := redis.NewClient(&redis.Options{Addr: hostPort, ReadTimeout: hubtest.Patience})
		defer client.Close()
		verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{Audience: audience, ReplayStore: &hubkeyredis.ReplayStore{Client: client}})
		hubtest.Check(t, err)
		hubtest.Check(t, verify(t, verifier, sound.Expect))
		stop()
		return through(t, verifier, sound)
	},
	"two-guards": func(t *testing.T) result {
		verifier := hub.Verifier(audience)
		return through(t, verifier, sound, hubkeyhttp.Middleware(verifier, sound))
	},
	"redirect-to-another-origin": func(t *testing.T) result {
		var reached atomic.Bool
		elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Store(true) }))
		defer elsewhere.Close()
		got := post(http.RedirectHandler(elsewhere.URL, http.StatusTemporaryRedirect))
		hubtest.Fails(t, got.err, "another origin")
		got.handled = reached.Load()
		return got
	},
}

func TestEveryMistakeHasItsOutcome(t *testing.T) {
	table, err := os.ReadFile("../../../../tests/conformance/wiring.tsv")
	hubtest.Check(t, err)
	rows := 0
	for line := range strings.Lines(string(table)) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		rows++
		fields := append(strings.Split(line, "\t"), "")
		name, outcome, words := fields[0], cmp.Or(goOutcomes[fields[0]], fields[1]), strings.ToLower(fields[2])
		t.Run(name, func(t *testing.T) {
			if why := impossible[name]; why != "" {
				t.Skip(why)
			}
			if mistakes[name] == nil {
				t.Fatal("this mistake has no test")
			}
			log := hubtest.CaptureLog(t)
			if got := mistakes[name](t); !got.is(outcome, words, log.String()) {
				t.Errorf("want %s with %q, got %+v and the log:\n%s", outcome, words, got, log)
			}
		})
	}
	hubtest.Equal(t, rows, len(mistakes)+len(impossible))
}

func (r result) is(outcome, words, log string) bool {
	// Each line names the product, which would pass for the word "hub".
	says := func(text string) bool {
		return strings.Contains(strings.ReplaceAll(strings.ToLower(text), "hubkey:", ""), words)
	}
	var refused *hubkey.RefusedError
	errors.As(r.err, &refused)
	switch outcome {
	case "error":
		return r.err != nil && refused == nil && says(r.err.Error())
	case "loud", "warning":
		return r.err == nil && strings.Count(log, "level=WARN") == 1 && says(log)
	case "no-verdict":
		return r.status == http.StatusServiceUnavailable && !r.handled && says(log)
	case "stale":
		return refused != nil && refused.Reason == pb.Reason_REASON_STALE && says(refused.Detail)
	case "accepted":
		return r.status == http.StatusOK && r.handled && log == ""
	case "not-sent":
		return !r.handled
	}
	return false
}

// through sends a signed request to a guard, which the outer middleware wraps.
func through(t *testing.T, verifier hubkey.Verifier, config hubkeyhttp.Config, outer ...func(http.Handler) http.Handler) result {
	t.Helper()
	guard, err := hubkeyhttp.NewMiddleware(verifier, config)
	if err != nil {
		return result{err: err}
	}
	var handled atomic.Bool
	handler := guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { handled.Store(true) }))
	for _, wrap := range outer {
		handler = wrap(handler)
	}
	got := post(handler)
	got.handled = handled.Load()
	return got
}

func post(handler http.Handler) result {
	server := httptest.NewServer(handler)
	defer server.Close()
	web := http.Client{Transport: &hubkeyhttp.Transport{Signer: hub, Audience: audience}}
	response, err := web.Post(server.URL, "application/x-www-form-urlencoded", strings.NewReader("drink=tea"))
	if err != nil {
		return result{err: err}
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return result{err: err, status: response.StatusCode}
}

func verify(t *testing.T, verifier hubkey.Verifier, expect hubkey.Expect) error {
	signed, err := hub.Sign(t.Context(), nil, audience, "")
	hubtest.Check(t, err)
	_, err = verifier.Verify(t.Context(), signed.Proof, nil, expect)
	return err
}

func connect(t *testing.T, server *hubtest.Server, options ...hubkey.Option) *hubkey.Client {
	client, err := hubkey.NewClient(server.Invite, append(options, hubkey.WithTimeout(hubtest.Patience))...)
	hubtest.Check(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func follow(t *testing.T, config hubkey.FollowConfig) *hubkey.Follower {
	server := hubtest.Start(t)
	client := connect(t, server, hubkey.WithTokenFile(server.File("verify.token")))
	follower, err := client.Follow(hubkey.LocalConfig{Audience: audience}, config)
	hubtest.Check(t, err)
	t.Cleanup(func() { follower.Close() })
	return follower
}

func waitReady(t *testing.T, follower *hubkey.Follower) error {
	ctx, cancel := context.WithTimeout(t.Context(), hubtest.Patience)
	defer cancel()
	return follower.WaitReady(ctx)
}

func fromEnvironment(t *testing.T, server, tokenFile string) result {
	t.Setenv("HUBKEY_SERVER", server)
	t.Setenv("HUBKEY_TOKEN_FILE", tokenFile)
	_, err := hubkey.NewClientFromEnv()
	return result{err: err}
}
