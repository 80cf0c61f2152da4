package core

import (
	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Anyone can mint delegations, so the cache is bounded in entries and in their size, to some
// 40 MB. An ordinary delegation has under 400 bytes.
const (
	cachedDelegations   = 8192
	maxCachedDelegation = 2048
)

// Authenticator runs the checks that need no stored state, MALFORMED to WRONG_PURPOSE.
//
// It remembers which delegations' signatures it has checked, by the envelope's exact bytes.
// Revocation, expiry and trust are judged on every call.
type Authenticator struct {
	delegations *lru.Cache[string, *delegation]
}

// Authentic is a message that a delegated key really signed, for this body, audience and purpose.
// Whether that key still counts is for [Knowledge.Judge] to say.
type Authentic struct {
	question   *Question
	message    *message
	delegation *delegation
}

// NewAuthenticator returns an Authenticator that is safe for concurrent use.
func NewAuthenticator() *Authenticator {
	cache, err := lru.New[string, *delegation](cachedDelegations)
	if err != nil {
		panic(err) // Only for a size below one.
	}
	return &Authenticator{cache}
}

// Authenticate runs its checks in the order of Reason.
func (a *Authenticator) Authenticate(q *Question) (*Authentic, *Refusal) {
	proof, err := readProof(q.request.GetProof())
	if err != nil {
		return nil, refuse(pb.Reason_REASON_MALFORMED, "proof: %v", err)
	}
	m, err := readMessage(proof.Message)
	if err != nil {
		return nil, refuse(pb.Reason_REASON_MALFORMED, "message: %v", err)
	}
	d, refusal := a.checkDelegation(proof.Delegation)
	if refusal != nil {
		return nil, refusal
	}
	switch {
	case m.hub != d.hub || m.key != d.key:
		return nil, refuse(pb.Reason_REASON_DELEGATION_MISMATCH,
			"the message is from key %s of hub %s, but the delegation is to key %s of hub %s",
			m.key, m.hub, d.key, d.hub)
	case !m.envelope.isBy(d.key):
		return nil, refuse(pb.Reason_REASON_BAD_MESSAGE_SIGNATURE, "the message is not signed by %s", d.key)
	case m.bodyDigest != q.bodyDigest:
		return nil, refuse(pb.Reason_REASON_BODY_MISMATCH,
			"the signed body has SHA-256 %x, but this one has %x", m.bodyDigest, q.bodyDigest)
	case q.expectedHub != nil && *q.expectedHub != m.hub:
		return nil, refuse(pb.Reason_REASON_WRONG_HUB, "the message is from %s, not %s", m.hub, q.expectedHub)
	case m.Audience != q.audience:
		return nil, refuse(pb.Reason_REASON_WRONG_AUDIENCE,
			"the message's audience is %.120q, not %.120q", m.Audience, q.audience)
	case m.Purpose != q.request.GetPurpose():
		return nil, refuse(pb.Reason_REASON_WRONG_PURPOSE,
			"the message's purpose is %.120q, not %.120q", m.Purpose, q.request.GetPurpose())
	}
	return &Authentic{q, m, d}, nil
}

func (a *Authenticator) checkDelegation(envelope *pb.Envelope) (*delegation, *Refusal) {
	exact, err := proto.Marshal(envelope)
	if err != nil {
		return nil, refuse(pb.Reason_REASON_MALFORMED, "delegation: %v", err)
	}
	if known, ok := a.delegations.Get(string(exact)); ok {
		return known, nil
	}
	d, unchecked, err := readDelegation(envelope)
	if err != nil {
		return nil, refuse(pb.Reason_REASON_MALFORMED, "delegation: %v", err)
	}
	if !unchecked.isBy(d.hub) {
		return nil, refuse(pb.Reason_REASON_BAD_DELEGATION_SIGNATURE,
			"the delegation is not signed by the owner key %s", d.hub)
	}
	if len(exact) <= maxCachedDelegation {
		a.delegations.Add(string(exact), d)
	}
	return d, nil
}
