package hubkey

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

// Option is a setting for [NewClient].
type Option func(*settings) error

type settings struct {
	token        string
	roots        *x509.CertPool
	certificates []tls.Certificate
	timeout      time.Duration
}

// WithToken sends a bearer token with every call. Surrounding space is ignored.
func WithToken(token string) Option {
	return func(s *settings) error {
		s.token = strings.TrimSpace(token)
		if s.token == "" {
			return errors.New("the token is empty")
		}
		if strings.ContainsFunc(s.token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return errors.New("the token holds characters that no token has")
		}
		return nil
	}
}

// WithTokenFile reads the token from a file, such as the verify.token in a server's data directory.
func WithTokenFile(path string) Option {
	return fromFile("token", path, func(content []byte) Option { return WithToken(string(content)) })
}

// WithCA trusts the CAs, or the server's own certificate, in this PEM text instead of the
// system's CAs. A pin in the address overrides both.
func WithCA(pem []byte) Option {
	return func(s *settings) error {
		s.roots = x509.NewCertPool()
		if !s.roots.AppendCertsFromPEM(pem) {
			return errors.New("the CA text holds no PEM certificate")
		}
		return nil
	}
}

// WithCAFile is [WithCA] for a file, such as the tls.crt in a server's data directory.
func WithCAFile(path string) Option {
	return fromFile("CA", path, WithCA)
}

// WithClientCertificate presents a certificate, for a server that asks for one.
func WithClientCertificate(certificate tls.Certificate) Option {
	return func(s *settings) error {
		s.certificates = []tls.Certificate{certificate}
		return nil
	}
}

// WithTimeout sets the deadline of each call whose context has none. The default is 10 seconds.
func WithTimeout(timeout time.Duration) Option {
	return func(s *settings) error {
		if timeout <= 0 {
			return fmt.Errorf("the timeout must be positive, not %s", timeout)
		}
		s.timeout = timeout
		return nil
	}
}

func fromFile(kind, path string, option func([]byte) Option) Option {
	return func(s *settings) error {
		content, err := os.ReadFile(path)
		if err == nil {
			err = option(content)(s)
		}
		if err != nil {
			return fmt.Errorf("cannot use the %s file %q: %w", kind, path, err)
		}
		return nil
	}
}
