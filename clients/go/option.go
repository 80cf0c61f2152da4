package hubkey

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const defaultTimeout = 10 * time.Second

// Option is a setting for [NewClient].
type Option func(*settings) error

type settings struct {
	token        *token
	roots        *x509.CertPool
	certificates []tls.Certificate
	timeout      time.Duration
}

// WithToken sends a bearer token with every call. Surrounding space is ignored.
func WithToken(token string) Option {
	return func(s *settings) (err error) {
		s.token, err = newToken(token)
		return err
	}
}

// WithTokenFile reads the token from a file, such as the verify.token in a server's data directory.
// When the server refuses the token the file is read again, and if it has changed the call is
// repeated once.
func WithTokenFile(path string) Option {
	return func(s *settings) (err error) {
		if err := fromFile("token", path, func(content []byte) Option { return WithToken(string(content)) })(s); err != nil {
			return err
		}
		s.token.path, err = filepath.Abs(path)
		return err
	}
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
