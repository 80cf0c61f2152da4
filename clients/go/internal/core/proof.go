package core

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// message is a well-formed HubMessage.
type message struct {
	pb.HubMessage
	envelope   signed
	hub, key   DID
	bodyDigest [sha256.Size]byte
	nonce      [16]byte
}

// delegation is a well-formed Delegation.
type delegation struct {
	pb.Delegation
	hub, key DID
	envelope *pb.Envelope
	id       ID
}

// DecodeBase64URL reads unpadded base64url in its one canonical spelling.
func DecodeBase64URL(text string) ([]byte, bool) {
	decoded, err := base64.RawURLEncoding.Strict().DecodeString(text)
	// Even strict decoding skips line breaks.
	return decoded, err == nil && base64.RawURLEncoding.EncodedLen(len(decoded)) == len(text)
}

// UnverifiedHub returns the hub that a proof claims to be from. Anyone can claim any, and it is
// empty for a proof that cannot be read.
func UnverifiedHub(text string) string {
	proof, err := readProof(text)
	if err != nil {
		return ""
	}
	var claimed pb.HubMessage
	if _, err := unwrap(proof.Message, typeMessage, &claimed); err != nil {
		return ""
	}
	return claimed.HubDid
}

// ChooseHub picks the one of several expected hubs that a proof is to be held to. For a proof from
// none of them any will do, since each gives WRONG_HUB. The list must not be empty.
func ChooseHub(proof string, hubs []string) string {
	return hubs[max(0, slices.Index(hubs, UnverifiedHub(proof)))]
}

func readProof(text string) (*pb.Proof, error) {
	if len(text) > MaxProofText {
		return nil, fmt.Errorf("it has %d bytes, over the limit of %d", len(text), MaxProofText)
	}
	encoded, ok := strings.CutPrefix(text, "hk1.")
	if !ok {
		return nil, errors.New(`it does not start with "hk1."`)
	}
	decoded, ok := DecodeBase64URL(encoded)
	if !ok {
		return nil, errors.New("it is not canonical unpadded base64url")
	}
	proof := new(pb.Proof)
	if err := decodeMinimal(decoded, proof); err != nil {
		return nil, err
	}
	if proof.Message == nil || proof.Delegation == nil {
		return nil, errors.New("it lacks its message or its delegation")
	}
	return proof, nil
}

func readMessage(envelope *pb.Envelope) (*message, error) {
	m := new(message)
	var f form
	m.envelope, f.err = unwrap(envelope, typeMessage, &m.HubMessage)
	m.hub = f.did("hub_did", m.HubDid)
	m.key = f.did("key", m.Key)
	f.text("audience", m.Audience)
	f.optionalText("purpose", m.Purpose)
	f.bytes("body_sha256", m.BodySha256, m.bodyDigest[:])
	f.bytes("nonce", m.Nonce, m.nonce[:])
	f.period(m.IssuedAt, m.ExpiresAt, maxMessageLifetime)
	return m, f.err
}

func readDelegation(envelope *pb.Envelope) (*delegation, signed, error) {
	d := new(delegation)
	unchecked, err := unwrap(envelope, typeDelegation, &d.Delegation)
	d.envelope, d.id = envelope, unchecked.id()
	f := form{err}
	d.hub = f.did("hub_did", d.HubDid)
	d.key = f.did("delegated_to", d.DelegatedTo)
	if d.key == d.hub {
		f.fail("delegated_to", "is the owner key itself")
	}
	f.atMost("privileges", len(d.Privileges), maxList, "entries")
	for _, privilege := range d.Privileges {
		f.optionalText("privileges", privilege)
	}
	f.period(d.IssuedAt, d.ExpiresAt, maxDelegationLifetime)
	f.serial(d.Serial)
	return d, unchecked, f.err
}
