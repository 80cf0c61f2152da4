package hubkey

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"hubkey.invalid/hubkey/internal/core"
)

var hostName = regexp.MustCompile(`^[a-z0-9._-]+$`)

// address says where a server is, and how to check its certificate.
type address struct {
	hostPort string
	tls      bool
	// The SHA-256 of the SubjectPublicKeyInfo that the server must present, or nil.
	pin []byte
}

func parseAddress(text string) (address, error) {
	text = strings.TrimSpace(text)
	if strings.Contains(text, "@") {
		// Without the text, which holds a secret.
		return address{}, errors.New("a server address takes no user name or password")
	}
	bad := func(why string) (address, error) {
		return address{}, fmt.Errorf("%.120q is not a server address: %s", text, why)
	}
	location, fragment, hasPin := strings.Cut(text, "#")
	hasScheme := strings.Contains(location, "://")
	if !hasScheme {
		location = "https://" + location
	}
	parsed, err := url.Parse(location)
	if err != nil {
		return bad(cmp.Or(errors.Unwrap(err), err).Error())
	}
	host := strings.ToLower(parsed.Hostname())
	ip, _ := netip.ParseAddr(host) // For a name it is the zero value, which is not valid.
	loopback := host == "localhost" || ip.IsLoopback() && !ip.Is4In6()
	port := cmp.Or(parsed.Port(), map[string]string{"http": "80", "https": "443"}[parsed.Scheme])
	_, badPort := strconv.ParseUint(port, 10, 16)
	encodedPin, labelled := strings.CutPrefix(fragment, "sha256=")
	pin, canonical := core.DecodeBase64URL(encodedPin)

	result := address{hostPort: net.JoinHostPort(host, port), tls: parsed.Scheme == "https"}
	if !hasScheme {
		result.tls = !loopback || hasPin
	}
	switch {
	case parsed.Scheme != "http" && parsed.Scheme != "https":
		return bad("the scheme must be https, or http on loopback")
	case parsed.RequestURI() != "/":
		return bad("it takes no path or query")
	case !hostName.MatchString(host) && !(ip.Is6() && ip.Zone() == ""):
		return bad("its host must be an IP address or an ASCII name")
	case badPort != nil:
		return bad("its port is over 65535")
	case !result.tls && !loopback:
		return bad("plaintext is for loopback only; use the server's https invite")
	case !hasPin:
		return result, nil
	case !labelled || !canonical || len(pin) != sha256.Size:
		return bad("the pin must be #sha256= and 43 base64url characters; copy the whole invite")
	case !result.tls:
		return bad("it is plaintext, so it cannot have a TLS pin")
	}
	result.pin = pin
	return result, nil
}
