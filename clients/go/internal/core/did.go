package core

import (
	"crypto/ed25519"
	"fmt"
	"strings"

	"github.com/mr-tron/base58"
)

// The multicodec code of an Ed25519 public key, as a varint.
const ed25519Codec = "\xed\x01"

var otherCodecs = map[string]string{
	"\xe7\x01": "secp256k1",
	"\xea\x01": "BLS12-381",
	"\xeb\x01": "BLS12-381",
	"\xec\x01": "X25519",
	"\x80\x24": "P-256",
	"\x81\x24": "P-384",
	"\x82\x24": "P-521",
	"\x83\x24": "Ed448",
	"\x85\x24": "RSA",
}

// DID is the 32 bytes in a did:key. Bytes that are no usable key fail every signature check.
type DID [ed25519.PublicKeySize]byte

// ParseDID reads an Ed25519 did:key. Each key has one spelling.
func ParseDID(text string) (DID, error) {
	bad := func(format string, values ...any) (DID, error) {
		return DID{}, fmt.Errorf("%.120q %s", text, fmt.Sprintf(format, values...))
	}
	rest, isDID := strings.CutPrefix(text, "did:")
	method, id, hasID := strings.Cut(rest, ":")
	switch {
	case !isDID || !hasID:
		return bad("is not a DID; one starts with did:key:z6Mk")
	case method != "key":
		return bad("has the method %.120q; only did:key is supported", method)
	case len(text) > maxString: // Decoding base58 takes quadratic time.
		return bad("is too long for a did:key")
	}
	digits, isBase58 := strings.CutPrefix(id, "z")
	decoded, err := base58.Decode(digits)
	if !isBase58 || err != nil {
		return bad("is not did:key:z followed by base58btc")
	}
	if len(decoded) < len(ed25519Codec) {
		return bad("holds no key")
	}
	codec, key := string(decoded[:2]), decoded[2:]
	switch {
	case otherCodecs[codec] != "":
		return bad("holds a key of type %s; only Ed25519 is supported", otherCodecs[codec])
	case codec != ed25519Codec:
		return bad("holds an unknown key type (%#x), or is mistyped; only Ed25519 is supported", codec)
	case len(key) != len(DID{}):
		return bad("holds an Ed25519 key of %d bytes, not 32", len(key))
	}
	return DID(key), nil
}

func (d DID) String() string {
	return "did:key:z" + base58.Encode(append([]byte(ed25519Codec), d[:]...))
}

// DIDSet is a set of DIDs.
type DIDSet map[DID]bool

// ParseDIDs reads a list of DIDs.
func ParseDIDs(texts []string) (DIDSet, error) {
	set := make(DIDSet, len(texts))
	for _, text := range texts {
		did, err := ParseDID(text)
		if err != nil {
			return nil, err
		}
		set[did] = true
	}
	return set, nil
}
