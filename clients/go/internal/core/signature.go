package core

import (
	"crypto/ed25519"
	"encoding/hex"
	"slices"
	"strings"
)

type signature = [ed25519.SignatureSize]byte

// The y coordinates of the eight points of small order, little-endian: 1, -1, 0, and the two
// that the four points of order 8 share.
var smallOrder = [][32]byte{
	{1},
	coordinate("ec" + strings.Repeat("ff", 30) + "7f"),
	{},
	coordinate("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05"),
	coordinate("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a"),
}

// 2^255 - 19.
var fieldPrime = coordinate("ed" + strings.Repeat("ff", 30) + "7f")

// verifies applies the protocol's one Ed25519 rule. crypto/ed25519 uses the cofactorless equation
// and demands a reduced S, but accepts a non-canonical key, and a key or R of small order.
func (d DID) verifies(message []byte, sig signature) bool {
	return isStrictPoint(d) && isStrictPoint([32]byte(sig[:32])) && ed25519.Verify(d[:], message, sig[:])
}

// isStrictPoint reports whether an encoding is canonical and not of small order. Besides an
// unreduced y, the only non-canonical encodings have a negative zero for x, and are of small order.
func isStrictPoint(y [32]byte) bool {
	y[31] &= 0x7f // The sign of x.
	unreduced := y[0] >= fieldPrime[0] && [31]byte(y[1:]) == [31]byte(fieldPrime[1:])
	return !unreduced && !slices.Contains(smallOrder, y)
}

func coordinate(digits string) [32]byte {
	decoded, err := hex.DecodeString(digits)
	if err != nil {
		panic(err)
	}
	return [32]byte(decoded)
}
