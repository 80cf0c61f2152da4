package hubkey

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"hubkey.invalid/hubkey/internal/hubtest"
)

const somePin = "#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"

func TestAddressesArePlaintextOnlyOnLoopback(t *testing.T) {
	for typed, want := range map[string]string{
		"127.0.0.1:7420":          "127.0.0.1:7420 tls=false pin=0",
		" HTTP://LocalHost:1/\n":  "localhost:1 tls=false pin=0",
		"https://localhost":       "localhost:443 tls=true pin=0",
		"hub.example":             "hub.example:443 tls=true pin=0",
		"[::ffff:127.0.0.1]:7420": "[::ffff:127.0.0.1]:7420 tls=true pin=0",
		"[::1]:7420" + somePin:    "[::1]:7420 tls=true pin=32",
	} {
		got, err := parseAddress(typed)
		hubtest.Check(t, err)
		hubtest.Equal(t, fmt.Sprintf("%s tls=%t pin=%d", got.hostPort, got.tls, len(got.pin)), want)
	}
}

func TestUnsafeOrDamagedAddressesNameTheirFault(t *testing.T) {
	for typed, cause := range map[string]string{
		"":                                "host",
		"http://hub.example:7420":         "loopback only",
		"http://localhost.hub.example":    "loopback only",
		"https://hub.example#sha256=AAEC": "whole invite",
		"https://hub.example#":            "whole invite",
		"http://127.0.0.1" + somePin:      "plaintext",
		"https://hub.example/rpc":         "no path",
		"https://hub.example?":            "no path or query",
		"https://hub.example:65536":       "port",
		"https://user:secret@hub.example": "no user name",
		"ftp://hub.example":               "scheme",
	} {
		_, err := parseAddress(typed)
		hubtest.Fails(t, err, cause)
		hubtest.Equal(t, strings.Contains(fmt.Sprint(err), "secret"), false)
	}
}

func TestBadOptionsNameTheirFault(t *testing.T) {
	for cause, option := range map[string]Option{
		"token is empty":      WithToken("\n"),
		"that no token has":   WithToken("secret\r\nx-other: 1"),
		"missing.token":       WithTokenFile(filepath.Join(t.TempDir(), "missing.token")),
		"no PEM certificate":  WithCA([]byte("text")),
		"timeout must be pos": WithTimeout(0),
	} {
		_, err := NewClient("https://localhost", option)
		hubtest.Fails(t, err, cause)
		hubtest.Equal(t, strings.Contains(fmt.Sprint(err), "secret"), false)
	}
}
