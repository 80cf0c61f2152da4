// Package binding turns a request into the bytes that its proof covers.
package binding

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
)

// Header is the request header that carries the proof.
const Header = "Hubkey-Proof"

// Purpose is that of every bound request.
const Purpose = "hubkey-http-v1"

var schemeAndHost = regexp.MustCompile(`^(?i:https?)://[^/?]*`)

// Request is what a proof binds.
type Request struct {
	Method string
	// Target comes from the function of that name.
	Target     string
	BodyDigest [sha256.Size]byte
}

// Bytes returns the body of the message that is signed.
func (r Request) Bytes() []byte {
	return fmt.Appendf(nil, "%s\n%s\n%s\n%x", Purpose, r.Method, r.Target, r.BodyDigest)
}

// Target rewrites the target of a request line to the form that is signed. It fails for a
// target that has no path, such as "*".
func Target(raw string) (string, error) {
	if !strings.HasPrefix(raw, "/") {
		origin := schemeAndHost.FindString(raw)
		if origin == "" {
			return "", fmt.Errorf("the request target %.120q has no path to bind", raw)
		}
		raw = raw[len(origin):]
	}
	path, query, _ := strings.Cut(raw, "?")
	target := cmp.Or(path, "/")
	if query != "" {
		target += "?" + query
	}
	return Escape(target), nil
}

// Escape gives each byte the spelling that survives every HTTP library. It decodes nothing.
func Escape(text string) string {
	var escaped strings.Builder
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '%' && i+2 < len(text) && isHex(text[i+1]) && isHex(text[i+2]):
			escaped.WriteString(strings.ToUpper(text[i : i+3]))
			i += 2
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', strings.IndexByte("0123456789-._~!$&()*+,;=:@/?", c) >= 0:
			escaped.WriteByte(c)
		default:
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return escaped.String()
}

func isHex(c byte) bool {
	return strings.IndexByte("0123456789abcdefABCDEF", c) >= 0
}
