package core

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

const (
	typePrefix = "application/vnd.hubkey."
	typeSuffix = ".v1+protobuf"

	typeAnnouncement = typePrefix + "announcement" + typeSuffix
	typeClaim        = typePrefix + "claim" + typeSuffix
	typeDelegation   = typePrefix + "delegation" + typeSuffix
	typeMessage      = typePrefix + "message" + typeSuffix
	typeNotice       = typePrefix + "compromise-notice" + typeSuffix
	typePossession   = typePrefix + "key-possession" + typeSuffix
	typeReference    = typePrefix + "reference" + typeSuffix
	typeRevocation   = typePrefix + "revocation" + typeSuffix
	typeWithdrawal   = typePrefix + "withdrawal" + typeSuffix
)

// ID is the SHA-256 of the bytes that an envelope's signatures cover.
type ID = [sha256.Size]byte

// signed is a well-formed envelope whose signatures have not been checked.
type signed struct {
	input      []byte
	signatures []signature
}

// unwrap checks an envelope's form, and decodes its payload into statement.
func unwrap(envelope *pb.Envelope, payloadType string, statement proto.Message) (signed, error) {
	if found := envelope.GetPayloadType(); found != payloadType {
		return signed{}, fmt.Errorf("the payload type is %.120q, not %s", found, payloadType)
	}
	if count := len(envelope.Signatures); count != 1 && (count != 2 || payloadType != typeClaim) {
		return signed{}, fmt.Errorf("the envelope has %d signatures; it takes one, or two for a claim", count)
	}
	var f form
	var signatures []signature
	f.atMost("payload", len(envelope.Payload), maxPayload, "bytes")
	for _, wire := range envelope.Signatures {
		var sig signature
		f.atMost("keyid", len(wire.GetKeyid()), maxKeyID, "bytes")
		f.bytes("sig", wire.GetSig(), sig[:])
		signatures = append(signatures, sig)
	}
	if f.err != nil {
		return signed{}, f.err
	}
	if err := decodeMinimal(envelope.Payload, statement); err != nil {
		return signed{}, err
	}
	return signed{signingInput(payloadType, envelope.Payload), signatures}, nil
}

func (s signed) id() ID {
	return sha256.Sum256(s.input)
}

// isBy reports whether the envelope has one valid signature by each signer, and no other.
// A claim's two come in either order, and no decision rests on keyid.
func (s signed) isBy(signers ...DID) bool {
	if len(signers) != len(s.signatures) {
		return false
	}
	by := func(signer, index int) bool { return signers[signer].verifies(s.input, s.signatures[index]) }
	if len(signers) == 1 {
		return by(0, 0)
	}
	return by(0, 0) && by(1, 1) || by(0, 1) && by(1, 0)
}

// signingInput is DSSE's pre-authentication encoding.
func signingInput(payloadType string, payload []byte) []byte {
	const framing = 32
	input := make([]byte, 0, framing+len(payloadType)+len(payload))
	input = fmt.Appendf(input, "DSSEv1 %d %s %d ", len(payloadType), payloadType, len(payload))
	return append(input, payload...)
}

// decodeMinimal decodes only the one encoding that all protobuf runtimes read alike. For messages
// with no oneof or map, Go writes that form, so any other input comes back different.
func decodeMinimal(encoded []byte, message proto.Message) error {
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(encoded, message); err != nil {
		return err
	}
	again, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	if err != nil || !bytes.Equal(again, encoded) {
		return errors.New("the protobuf encoding is not in minimal form")
	}
	return nil
}
