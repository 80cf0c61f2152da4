package core

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"hubkey.invalid/hubkey/internal/hubtest"
)

func vectors(t *testing.T, name string) []byte {
	content, err := os.ReadFile("../../../../../shared/vectors/" + name)
	if os.IsNotExist(err) {
		t.Skip("../shared/vectors is missing")
	}
	hubtest.Check(t, err)
	return content
}

func unhex(t *testing.T, digits string) []byte {
	decoded, err := hex.DecodeString(digits)
	hubtest.Check(t, err)
	return decoded
}

func TestPublishedSignaturesVerify(t *testing.T) {
	lines := strings.Fields(string(vectors(t, "ed25519-sign-128.txt")))
	hubtest.Equal(t, len(lines), 128)
	for _, line := range lines {
		fields := strings.Split(line, ":")
		key, message, sig := DID(unhex(t, fields[1])), unhex(t, fields[2]), signature(unhex(t, fields[3]))
		hubtest.Equal(t, key.verifies(message, sig), true)
		hubtest.Equal(t, key.verifies(append(message, 0), sig), false)
	}
}

func TestPublishedDIDs(t *testing.T) {
	read := func(name string) (byDID map[string]struct{ Seed string }) {
		hubtest.Check(t, json.Unmarshal(vectors(t, name), &byDID))
		hubtest.Equal(t, len(byDID) > 0, true)
		return byDID
	}
	for text, vector := range read("didkey-ed25519.json") {
		did, err := ParseDID(text)
		hubtest.Check(t, err)
		hubtest.Equal(t, did, DID(ed25519.NewKeyFromSeed(unhex(t, vector.Seed)).Public().(ed25519.PublicKey)))
		hubtest.Equal(t, did.String(), text)
	}
	for name, keyType := range map[string]string{"didkey-nist.json": "type P-", "didkey-secp256k1.json": "secp256k1"} {
		for text := range read(name) {
			_, err := ParseDID(text)
			hubtest.Fails(t, err, keyType)
		}
	}
}

// With R the identity and S zero, a key of small order "signs" at least one message in eight.
// Finding that forgery shows both that the table is right and that crypto/ed25519 needs it.
func TestForgeriesThatTheStandardLibraryAcceptsFail(t *testing.T) {
	unreducedOne := fieldPrime
	unreducedOne[0]++
	for _, y := range append([][32]byte{fieldPrime, unreducedOne}, smallOrder...) {
		for _, sign := range []byte{0, 0x80} {
			key, forgery, forged := DID(y), signature{1}, 0
			key[31] |= sign
			for message := range byte(100) {
				if ed25519.Verify(key[:], []byte{message}, forgery[:]) {
					forged++
					hubtest.Equal(t, key.verifies([]byte{message}, forgery), false)
				}
			}
			hubtest.Equal(t, forged > 0, true)
			hubtest.Equal(t, isStrictPoint(key), false)
		}
	}
}

func TestSettingTheClockBackDoesNotExtendFreshness(t *testing.T) {
	link, then := Link{MaxStaleness: time.Minute}, time.Unix(1_800_000_000, 0)
	hubtest.Equal(t, link.tooOld(then, then.Add(-time.Second)), false)
	hubtest.Equal(t, link.tooOld(then, then.Add(-time.Hour)), true)
}
