// Package hubtest plays owners and runs real servers, for tests. It shares no code with the
// verifier, so that a fault in one cannot hide in the other.
package hubtest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mr-tron/base58"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Audience is whom [Hub.Prove] addresses.
const Audience = "receiver.example"

var serials atomic.Uint64

// Key is an owner key, an operational key or a Passport.
type Key struct {
	DID     string
	Private ed25519.PrivateKey
}

// NewKey generates a key.
func NewKey() Key {
	private := ed25519.NewKeyFromSeed(random(ed25519.SeedSize))
	multicodec := append([]byte{0xed, 0x01}, private.Public().(ed25519.PublicKey)...)
	return Key{"did:key:z" + base58.Encode(multicodec), private}
}

// Delegate signs a delegation for a day, with any further privileges.
func (k Key) Delegate(key string, now time.Time, privileges ...string) *pb.Envelope {
	return Seal("delegation", &pb.Delegation{
		HubDid:      k.DID,
		DelegatedTo: key,
		Privileges:  append([]string{"serve-hub", "sign-hub-messages"}, privileges...),
		IssuedAt:    now.Unix() - 300,
		ExpiresAt:   now.Unix() + 86_400,
		Serial:      serials.Add(1),
	}, k)
}

// Revoke signs a revocation.
func (k Key) Revoke(key string, kind pb.RevocationKind, at time.Time) *pb.Envelope {
	return Seal("revocation", &pb.Revocation{HubDid: k.DID, RevokedKey: key, RevokedAt: at.Unix(), Kind: kind}, k)
}

// Notice signs a compromise notice that voids every delegation so far.
func (k Key) Notice(now time.Time) *pb.Envelope {
	return Seal("compromise-notice", &pb.CompromiseNotice{HubDid: k.DID, Serial: serials.Add(1), IssuedAt: now.Unix()}, k)
}

// Withdraw signs the withdrawal of a claim.
func (k Key) Withdraw(claim *pb.Envelope) *pb.Envelope {
	return Seal("withdrawal", &pb.Withdrawal{Issuer: k.DID, RecordId: ID(claim), IssuedAt: 1}, k)
}

// Hub signs messages with no server.
type Hub struct {
	DID        string
	Owner, Key Key
	Delegation *pb.Envelope
}

// NewHub mints a hub, and delegates to a key.
func NewHub(now time.Time) Hub {
	owner, key := NewKey(), NewKey()
	return Hub{owner.DID, owner, key, owner.Delegate(key.DID, now)}
}

// Prove returns the proof of a new message for [Audience], valid for a minute.
func (h Hub) Prove(body []byte, purpose string, now time.Time) string {
	proof, _ := h.ProveFor(Audience, body, purpose, now)
	return proof
}

// ProveFor is [Hub.Prove] for any audience. It also returns the message's ID.
func (h Hub) ProveFor(audience string, body []byte, purpose string, now time.Time) (proof string, id []byte) {
	digest := sha256.Sum256(body)
	message := Seal("message", &pb.HubMessage{
		HubDid:     h.DID,
		Key:        h.Key.DID,
		Audience:   audience,
		Purpose:    purpose,
		BodySha256: digest[:],
		Nonce:      random(16),
		IssuedAt:   now.Unix(),
		ExpiresAt:  now.Unix() + 60,
	}, h.Key)
	return "hk1." + base64.RawURLEncoding.EncodeToString(encode(&pb.Proof{Message: message, Delegation: h.Delegation})), ID(message)
}

// Compromise revokes the hub's key as stolen.
func (h Hub) Compromise() *pb.Envelope {
	return h.Owner.Revoke(h.Key.DID, pb.RevocationKind_REVOCATION_KIND_COMPROMISED, time.Unix(1, 0))
}

// OwnedBy signs a confirmed ownership claim.
func (h Hub) OwnedBy(passport Key) *pb.Envelope {
	claim := &pb.Claim{Subject: passport.DID, Type: "HubOwnership", HubDid: h.DID, Role: "owner", IssuedAt: 1}
	return Seal("claim", claim, passport, h.Owner)
}

// Seal wraps a payload of the named type in a signed envelope.
func Seal(name string, payload proto.Message, signers ...Key) *pb.Envelope {
	envelope := &pb.Envelope{Payload: encode(payload), PayloadType: "application/vnd.hubkey." + name + ".v1+protobuf"}
	for _, signer := range signers {
		envelope.Signatures = append(envelope.Signatures, &pb.Signature{Sig: ed25519.Sign(signer.Private, signedBytes(envelope))})
	}
	return envelope
}

// ID returns a record's ID.
func ID(record *pb.Envelope) []byte {
	id := sha256.Sum256(signedBytes(record))
	return id[:]
}

func signedBytes(e *pb.Envelope) []byte {
	return fmt.Appendf(nil, "DSSEv1 %d %s %d %s", len(e.PayloadType), e.PayloadType, len(e.Payload), e.Payload)
}

func encode(message proto.Message) []byte {
	encoded, err := proto.Marshal(message)
	if err != nil {
		panic(err)
	}
	return encoded
}

func random(size int) []byte {
	bytes := make([]byte, size)
	rand.Read(bytes)
	return bytes
}
