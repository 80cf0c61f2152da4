package hubkeyhttp

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func newVerifier(t *testing.T) *hubkey.LocalVerifier {
	verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{Audience: hubtest.Audience})
	hubtest.Check(t, err)
	return verifier
}

func expecting(hubs ...string) Config {
	return Config{Expect: hubkey.Expect{Hubs: hubs}}
}

// twice returns two copies of one signed request.
func twice() (first, second *http.Request) {
	first, second = signedRequest("POST", "/", "tea"), signedRequest("POST", "/", "tea")
	second.Header = first.Header
	return first, second
}

func TestOnlyTheExactPathIsExempt(t *testing.T) {
	handler := guarded(t, Config{ExemptPaths: []string{"/healthz"}}, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		hubtest.Equal(t, Sender(r.Context()), nil)
	}))
	for _, target := range []string{"/healthz", "/healthz?verbose"} {
		hubtest.Equal(t, answer(t, handler, httptest.NewRequest("GET", target, nil)), "200 ")
	}
	for _, target := range []string{"/healthz/", "/healthz/../orders", "/%68ealthz", "//healthz", "/HEALTHZ", "/orders?/healthz"} {
		hubtest.Equal(t, answer(t, handler, httptest.NewRequest("GET", target, nil)), "401 REASON_MALFORMED")
	}
}

func TestUnlistedAndBlockedHubsSpendNoNonce(t *testing.T) {
	verifier, other := newVerifier(t), hubtest.NewKey().DID
	for _, c := range []struct {
		config Config
		want   string
	}{
		{expecting(other), "401 REASON_WRONG_HUB"},
		{Config{Expect: hubkey.Expect{Hub: hub.DID}, BlockedHubs: []string{other, hub.DID}}, "401 REASON_BLOCKED"},
		{Config{Expect: hubkey.Expect{AnyTrustedHub: true}, BlockedHubs: []string{hub.DID}}, "401 REASON_BLOCKED"},
	} {
		first, second := twice()
		hubtest.Equal(t, answer(t, Middleware(verifier, c.config)(echo), first), c.want)
		open := expecting(other, hub.DID)
		open.BlockedHubs = []string{other}
		hubtest.Equal(t, answer(t, Middleware(verifier, open)(echo), second), "200 "+hub.DID+" / tea")
	}
}

func TestStackedGuardsSpendOnceAndEachApplyTheirSettings(t *testing.T) {
	verifier, config := newVerifier(t), expecting(hub.DID)
	lax := config
	lax.Expect.SkipReplayCheck = true
	for _, stack := range [][2]Config{{config, config}, {lax, config}, {config, lax}} {
		handler := Middleware(verifier, stack[0])(Middleware(verifier, stack[1])(echo))
		first, second := twice()
		hubtest.Equal(t, answer(t, handler, first), "200 "+hub.DID+" / tea")
		hubtest.Equal(t, answer(t, handler, second), "401 REASON_REPLAYED")
	}

	outer := Middleware(verifier, config)
	stricter := Middleware(verifier, expecting(hubtest.NewKey().DID))(echo)
	hubtest.Equal(t, answer(t, outer(stricter), signedRequest("POST", "/", "tea")), "401 REASON_WRONG_HUB")
	swapping := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = io.NopCloser(strings.NewReader("gin"))
		outer(echo).ServeHTTP(w, r)
	})
	hubtest.Equal(t, answer(t, outer(swapping), signedRequest("POST", "/", "tea")), "401 REASON_BODY_MISMATCH")
}

func TestARefusalTellsTheReceiverWhatWasBound(t *testing.T) {
	var told error
	request := signedRequest("POST", "/api/orders", "tea")
	request.RequestURI = "/orders?\x1b"
	answer(t, guarded(t, Config{OnError: func(_ *http.Request, err error) { told = err }}, echo), request)
	hubtest.Fails(t, told, `bound "POST" "/orders?%1B"`)
}

func TestBadSettingsAreNamedAtStartUp(t *testing.T) {
	for cause, config := range map[string]Config{
		"Expect.Owner": {Expect: hubkey.Expect{Owner: "alice"}},
		"ExemptPaths":  {ExemptPaths: []string{""}},
		"exact path":   {ExemptPaths: []string{"/public/{file...}"}},
		"MaxBody":      {MaxBody: -1},
	} {
		_, err := NewMiddleware(newVerifier(t), config)
		hubtest.Fails(t, err, cause)
		log := hubtest.CaptureLog(t)
		handler := Middleware(newVerifier(t), config)(echo)
		hubtest.Equal(t, strings.Count(log.String(), cause), 1)
		hubtest.Equal(t, answer(t, handler, signedRequest("POST", "/", "tea")), "503 NO_VERDICT")
	}
	_, err := NewMiddleware((*hubkey.Follower)(nil), Config{})
	hubtest.Fails(t, err, "verifier is nil")
}
