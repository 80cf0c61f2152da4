package hubkeyhttp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

const defaultMaxBody = 1 << 20

// Config holds the settings of [Middleware].
type Config struct {
	// Expect is required of every request. Its Purpose is set by this package.
	Expect hubkey.Expect
	// MaxBody bounds the body, which is held in memory. The default is 1 MiB.
	MaxBody int64
	// OnError, if set, is told why a request was turned away. The sender learns only the reason's name.
	OnError func(*http.Request, error)
}

type senderKey struct{}

// Middleware passes on only the requests that the verifier accepts. Their handlers can read the
// body as usual, and call [Sender].
//
// A refusal gets 401 and the reason's name, a body over the limit 413, and no verdict 503.
func Middleware(verifier hubkey.Verifier, config Config) func(http.Handler) http.Handler {
	config.Expect.Purpose = purpose
	config.MaxBody = cmp.Or(config.MaxBody, defaultMaxBody)
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			accepted, err := check(verifier, config, w, r)
			if err == nil {
				next.ServeHTTP(w, accepted)
				return
			}
			if config.OnError != nil {
				config.OnError(r, err)
			}
			turnAway(w, err)
		})
	}
}

// Sender returns the facts about the request's proof. It is nil outside [Middleware].
func Sender(ctx context.Context) *hubkey.Message {
	message, _ := ctx.Value(senderKey{}).(*hubkey.Message)
	return message
}

// check returns the request to pass on.
func check(verifier hubkey.Verifier, config Config, w http.ResponseWriter, r *http.Request) (*http.Request, error) {
	proofs := r.Header.Values(Header)
	if len(proofs) != 1 {
		detail := fmt.Sprintf("the request has %d %s headers, not one", len(proofs), Header)
		return nil, &hubkey.RefusedError{Reason: pb.Reason_REASON_MALFORMED, Detail: detail}
	}
	if r.ContentLength > config.MaxBody {
		return nil, &http.MaxBytesError{Limit: config.MaxBody}
	}
	// Routers rewrite r.URL, but leave r.RequestURI as it was sent.
	target, err := boundTarget(r.RequestURI)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", hubkey.ErrNoVerdict, err)
	}
	var body []byte
	if r.Body != nil {
		if body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, config.MaxBody)); err != nil {
			return nil, fmt.Errorf("%w: cannot read the body: %w", hubkey.ErrNoVerdict, err)
		}
	}
	message, err := verifier.Verify(r.Context(), proofs[0], binding(r.Method, target, body), config.Expect)
	if err != nil {
		return nil, err
	}
	accepted := r.WithContext(context.WithValue(r.Context(), senderKey{}, message))
	accepted.Body = io.NopCloser(bytes.NewReader(body))
	return accepted, nil
}

func turnAway(w http.ResponseWriter, err error) {
	status, text := http.StatusServiceUnavailable, "NO_VERDICT"
	if refused := new(hubkey.RefusedError); errors.As(err, &refused) {
		// A newer server may give a reason that has no name here.
		status = http.StatusUnauthorized
		text = cmp.Or(pb.Reason_name[int32(refused.Reason)], pb.Reason_REASON_UNSPECIFIED.String())
		w.Header().Set("WWW-Authenticate", "Hubkey")
	} else if errors.As(err, new(*http.MaxBytesError)) {
		status, text = http.StatusRequestEntityTooLarge, "BODY_TOO_LARGE"
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	io.WriteString(w, text)
}
