// Package hubkeyhttp signs and checks net/http requests. A proof binds the method, the path, the
// query and the body. It binds neither the host nor any other header.
package hubkeyhttp

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/binding"
	"hubkey.invalid/hubkey/internal/guard"
)

// Header is the request header that carries the proof.
const Header = binding.Header

// Config holds the settings of [NewMiddleware].
type Config struct {
	// Expect is required of every request. Its Purpose is set by this package.
	Expect hubkey.Expect
	// MaxBody bounds the body, which is held in memory. The default is 1 MiB.
	MaxBody int64
	// OnError, if set, is told why a request was turned away. The sender learns only the reason's name.
	OnError func(*http.Request, error)
	// BlockedHubs is a deny-list, as DIDs. It beats every kind of trust.
	BlockedHubs []string
	// ExemptPaths need no proof. Each must equal the whole path as it was sent, with no decoding.
	ExemptPaths []string
}

// NewMiddleware passes on only the requests that the verifier accepts. Their handlers can read the
// body as usual, and call [Sender]. It must come before anything that reads the body, such as
// [http.Request.FormValue].
//
// A refusal gets 401 and the reason's name, and a body over the limit 413. No verdict gets 503, and
// its cause goes to the default logger of [log/slog]. Guards stack: the first spends the nonce, and
// each applies its own settings.
func NewMiddleware(verifier hubkey.Verifier, config Config) (func(http.Handler) http.Handler, error) {
	exempt := slices.Clone(config.ExemptPaths)
	for _, path := range exempt {
		if !strings.HasPrefix(path, "/") || strings.ContainsAny(path, "?#*{") {
			return nil, fmt.Errorf("hubkeyhttp: ExemptPaths: %q is not one exact path, such as /healthz", path)
		}
	}
	g, err := guard.New(verifier, config.Expect, config.BlockedHubs, config.MaxBody)
	if err != nil {
		return nil, fmt.Errorf("hubkeyhttp: %w", err)
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if slices.Contains(exempt, rawPath(r)) {
				next.ServeHTTP(w, r)
			} else if accepted, err := check(g, w, r); err == nil {
				next.ServeHTTP(w, accepted)
			} else {
				config.turnAway(w, r, err)
			}
		})
	}, nil
}

// Middleware is [NewMiddleware] with no error to return. It logs a bad setting at once, and then
// gives every request no verdict.
func Middleware(verifier hubkey.Verifier, config Config) func(http.Handler) http.Handler {
	middleware, err := NewMiddleware(verifier, config)
	if err == nil {
		return middleware
	}
	slog.Error("hubkey: the middleware will turn every request away", "error", err)
	return func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			config.turnAway(w, r, fmt.Errorf("%w: %w", hubkey.ErrNoVerdict, err))
		})
	}
}

// Sender returns the facts about the request's proof. It is nil outside the middleware, and on an
// exempt path.
func Sender(ctx context.Context) *hubkey.Message {
	return guard.Sender(ctx)
}

// check returns the request to pass on.
func check(g *guard.Guard, w http.ResponseWriter, r *http.Request) (*http.Request, error) {
	proof, err := guard.OneProof(r.Header.Values(Header))
	if err != nil {
		return nil, err
	}
	if r.ContentLength > g.MaxBody {
		return nil, &http.MaxBytesError{Limit: g.MaxBody}
	}
	// Routers rewrite r.URL, but leave r.RequestURI as it was sent.
	target, err := binding.Target(r.RequestURI)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", hubkey.ErrNoVerdict, err)
	}
	body, err := readWholeBody(w, r, g.MaxBody)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", hubkey.ErrNoVerdict, err)
	}
	ctx, err := g.Check(r.Context(), proof, binding.Request{Method: r.Method, Target: target, BodyDigest: sha256.Sum256(body)})
	if err != nil {
		return nil, err
	}
	accepted := r.WithContext(ctx)
	setBody(accepted, body)
	return accepted, nil
}

func (c Config) turnAway(w http.ResponseWriter, r *http.Request, err error) {
	if c.OnError != nil {
		c.OnError(r, err)
	}
	status, text := http.StatusServiceUnavailable, ""
	if errors.As(err, new(*http.MaxBytesError)) {
		status, text = http.StatusRequestEntityTooLarge, guard.TooLarge
	} else if text = guard.Answer(r.Context(), r.Method, rawPath(r), err); text != guard.NoVerdict {
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", "Hubkey")
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	io.WriteString(w, text)
}

func rawPath(r *http.Request) string {
	path, _, _ := strings.Cut(r.RequestURI, "?")
	return path
}
