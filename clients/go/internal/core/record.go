package core

import (
	"fmt"
	"math"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Fact is a checked record that verdicts depend on.
type Fact struct {
	id     ID
	about  DID
	effect effect
}

// ReadFact checks a record. It returns no fact and no error for one that no verdict depends on.
func ReadFact(envelope *pb.Envelope) (*Fact, error) {
	switch found := envelope.GetPayloadType(); found {
	case typeRevocation:
		return readRevocation(envelope)
	case typeNotice:
		return readNotice(envelope)
	case typeWithdrawal:
		return readWithdrawal(envelope)
	case typeClaim:
		return readClaim(envelope)
	case typeDelegation, typeAnnouncement, typeReference:
		return nil, nil
	default:
		return nil, fmt.Errorf("%.120q is not a known record type", found)
	}
}

func readRevocation(envelope *pb.Envelope) (*Fact, error) {
	var wire pb.Revocation
	unchecked, err := unwrap(envelope, typeRevocation, &wire)
	f := form{err}
	hub := f.did("hub_did", wire.HubDid)
	end := revocation{key: f.did("revoked_key", wire.RevokedKey), from: compromised}
	f.optionalText("reason", wire.Reason)
	f.time("revoked_at", wire.RevokedAt)
	if wire.Kind == pb.RevocationKind_REVOCATION_KIND_RETIRED {
		end.from = wire.RevokedAt
	}
	return checkFact(f, unchecked, end, hub)
}

func readNotice(envelope *pb.Envelope) (*Fact, error) {
	var wire pb.CompromiseNotice
	unchecked, err := unwrap(envelope, typeNotice, &wire)
	f := form{err}
	hub := f.did("hub_did", wire.HubDid)
	f.optionalText("reason", wire.Reason)
	f.time("issued_at", wire.IssuedAt)
	f.serial(wire.Serial)
	return checkFact(f, unchecked, notice(wire.Serial), hub)
}

func readWithdrawal(envelope *pb.Envelope) (*Fact, error) {
	var wire pb.Withdrawal
	unchecked, err := unwrap(envelope, typeWithdrawal, &wire)
	f := form{err}
	issuer := f.did("issuer", wire.Issuer)
	var record withdrawal
	f.bytes("record_id", wire.RecordId, record[:])
	f.time("issued_at", wire.IssuedAt)
	return checkFact(f, unchecked, record, issuer)
}

func readClaim(envelope *pb.Envelope) (*Fact, error) {
	var wire pb.Claim
	unchecked, err := unwrap(envelope, typeClaim, &wire)
	f := form{err}
	hub, subject := f.did("hub_did", wire.HubDid), f.did("subject", wire.Subject)
	f.text("type", wire.Type)
	f.optionalText("role", wire.Role)
	f.atMost("attributes", len(wire.Attributes), maxList, "entries")
	for _, attribute := range wire.Attributes {
		f.text("attribute name", attribute.Name)
		f.optionalText("attribute value", attribute.Value)
	}
	f.time("issued_at", wire.IssuedAt)
	owner := ownership{claim: unchecked.id(), passport: subject, expiresAt: math.MaxInt64}
	if wire.ExpiresAt != 0 {
		f.period(wire.IssuedAt, wire.ExpiresAt, maxTime)
		owner.expiresAt = wire.ExpiresAt
	}

	if len(unchecked.signatures) < 2 {
		// Anyone can assert that they own any hub.
		return checkFact(f, unchecked, nil, subject)
	}
	if subject == hub {
		f.fail("signatures", "only a claim by a Passport other than its hub can be co-signed")
	}
	if wire.Type != "HubOwnership" || wire.Role != "owner" {
		return checkFact(f, unchecked, nil, hub, subject)
	}
	return checkFact(f, unchecked, owner, hub, subject)
}

// checkFact checks the signatures of a record whose effect, if any, is on its first signer.
func checkFact(f form, unchecked signed, effect effect, signers ...DID) (*Fact, error) {
	switch {
	case f.err != nil:
		return nil, fmt.Errorf("malformed: %w", f.err)
	case !unchecked.isBy(signers...):
		return nil, fmt.Errorf("bad signature: it has to be signed by %s", signers)
	case effect == nil:
		return nil, nil
	}
	return &Fact{unchecked.id(), signers[0], effect}, nil
}
