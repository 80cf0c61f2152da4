package hubkeyhttp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/binding"
)

// Next.js rewrites the query before a handler sees it, so the signed one also travels in a header.
// A long one is left out, since servers limit the size of headers.
const (
	queryHeader    = "Hubkey-Query"
	maxQueryHeader = 2048
)

// Signer signs messages. [hubkey.Client] implements it.
type Signer interface {
	Sign(ctx context.Context, body []byte, audience, purpose string) (*hubkey.Signed, error)
}

// Transport is an [http.RoundTripper] that signs each request. It holds the body in memory.
//
// It signs a redirect anew if that stays at the same scheme, host and port, and otherwise fails:
// the other host would get a proof that the audience accepts.
type Transport struct {
	// Signer is required.
	Signer Signer
	// Audience is whom the requests are for, usually the receiver's hub DID. It is required.
	Audience string
	// Base sends the signed request. The default is [http.DefaultTransport]. It must not follow
	// redirects by itself, or it would take the proof along.
	Base http.RoundTripper
}

// RoundTrip signs a copy of the request, and sends it.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	signed, err := t.sign(request)
	if err != nil {
		return nil, fmt.Errorf("cannot sign the request: %w", err)
	}
	if t.Base == nil {
		return http.DefaultTransport.RoundTrip(signed)
	}
	return t.Base.RoundTrip(signed)
}

func (t *Transport) sign(original *http.Request) (*http.Request, error) {
	if original.Body != nil {
		defer original.Body.Close()
	}
	if t.Signer == nil || t.Audience == "" {
		return nil, errors.New("the Transport needs a Signer and an Audience")
	}
	if err := checkRedirect(original); err != nil {
		return nil, err
	}
	request := original.Clone(original.Context())
	escapeURL(request.URL)
	target, err := binding.Target(request.URL.RequestURI())
	if err != nil {
		return nil, err
	}
	if hasDotSegment(target) {
		return nil, errors.New(`the path has a "." or ".." segment, which receivers treat differently`)
	}
	body, err := bufferBody(request)
	if err != nil {
		return nil, err
	}
	bound := binding.Request{Method: cmp.Or(request.Method, http.MethodGet), Target: target, BodyDigest: sha256.Sum256(body)}
	signed, err := t.Signer.Sign(request.Context(), bound.Bytes(), t.Audience, binding.Purpose)
	if err != nil {
		return nil, err
	}
	if request.Header == nil {
		request.Header = make(http.Header)
	}
	request.Header.Set(Header, signed.Proof)
	request.Header.Del(queryHeader)
	if _, query, _ := strings.Cut(target, "?"); query != "" && len(query) <= maxQueryHeader {
		request.Header.Set(queryHeader, query)
	}
	return request, nil
}

func checkRedirect(request *http.Request) error {
	if request.Response == nil {
		return nil
	}
	from, to := request.Response.Request, request.URL
	if from == nil || from.URL.Scheme != to.Scheme || !strings.EqualFold(from.URL.Host, to.Host) {
		return fmt.Errorf("it is a redirect to another origin, %q", to.Scheme+"://"+to.Host)
	}
	return nil
}

// escapeURL makes net/http send what the caller wrote. It would put a query on the wire as it is,
// spaces included, and would turn %2F into / in a path that also has a byte in need of escaping.
func escapeURL(u *url.URL) {
	u.RawPath, u.RawQuery = binding.Escape(u.RawPath), binding.Escape(u.RawQuery)
}

func hasDotSegment(target string) bool {
	path, _, _ := strings.Cut(target, "?")
	for segment := range strings.SplitSeq(strings.ReplaceAll(path, "%2E", "."), "/") {
		if segment == "." || segment == ".." {
			return true
		}
	}
	return false
}

// bufferBody reads the body, and leaves the request with exactly those bytes to send.
func bufferBody(request *http.Request) ([]byte, error) {
	if request.Body == nil {
		return nil, nil
	}
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return nil, fmt.Errorf("cannot read the body: %w", err)
	}
	if request.ContentLength > 0 && request.ContentLength != int64(len(body)) {
		return nil, fmt.Errorf("the body has %d bytes, but ContentLength is %d", len(body), request.ContentLength)
	}
	setBody(request, body)
	return body, nil
}
