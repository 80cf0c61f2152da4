package hubkey

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// token is the bearer token that a client and its followers share.
type token struct {
	// Behind a pointer, so that no formatting verb prints it.
	secret atomic.Pointer[string]
	// Empty unless the token came from a file.
	path string
}

func newToken(text string) (*token, error) {
	t := new(token)
	return t, t.set(text)
}

func (t *token) set(text string) error {
	text = strings.TrimSpace(text)
	if text == "" {
		return errors.New("the token is empty")
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("the token holds characters that no token has")
	}
	t.secret.Store(&text)
	return nil
}

// current is empty for a nil token.
func (t *token) current() string {
	if t == nil {
		return ""
	}
	return *t.secret.Load()
}

// renewed reports whether a call failed for the token that it sent, and the file now holds another.
func (t *token) renewed(sent string, failure error) bool {
	if t == nil || t.path == "" || status.Code(failure) != codes.Unauthenticated {
		return false
	}
	content, err := os.ReadFile(t.path)
	if err == nil {
		err = t.set(string(content))
	}
	if err != nil {
		slog.Warn("hubkey: the server refuses the token, and its file cannot be used", "path", t.path, "error", err)
	}
	return t.current() != sent
}

// repeatIfRenewed is safe for every call, since a server that refuses the token has done nothing.
func (t *token) repeatIfRenewed(ctx context.Context, method string, request, response any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	sent := t.current()
	err := invoke(ctx, method, request, response, conn, options...)
	if t.renewed(sent, err) {
		return invoke(ctx, method, request, response, conn, options...)
	}
	return err
}

func (t *token) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + t.current()}, nil
}

// RequireTransportSecurity is false, since an address is plaintext only on loopback.
func (*token) RequireTransportSecurity() bool {
	return false
}
