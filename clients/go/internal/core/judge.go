package core

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Admissible is a message that is accepted unless it is a replay. Its lists are its own.
type Admissible struct {
	Hub, Key            string
	Privileges          []string
	DelegationExpiresAt int64
	ID                  ID
	Owners              []string
	Nonce               [16]byte
	// KeepUntil is the first second at which the message counts as expired.
	KeepUntil int64
	// Delegation is for the followed server's eyes, and must not be changed.
	Delegation   *pb.Envelope
	DelegationID ID
	// ReportFirst means that the followed server has to clear the delegation.
	ReportFirst bool
}

// Judge runs the checks from KEY_REVOKED to UNTRUSTED, in the order of Reason. Staleness is
// measured on clock, whatever time the question is about.
func (k *Knowledge) Judge(a *Authentic, clock time.Time) (*Admissible, *Refusal) {
	k.mutex.RLock()
	defer k.mutex.RUnlock()
	d, m := a.delegation, a.message
	if refusal := cmp.Or(
		k.standings[d.hub].checkDelegation(d, a.question.now),
		a.checkPrivileges(),
		a.checkPeriod(),
	); refusal != nil {
		return nil, refusal
	}
	if why := cmp.Or(k.staleness(&d.hub, clock), k.gap(d.hub)); why != "" {
		return nil, &Refusal{pb.Reason_REASON_STALE, why}
	}
	if k.policy.BlockedHubs[d.hub] {
		return nil, refuse(pb.Reason_REASON_BLOCKED, "%s is on this verifier's deny-list", d.hub)
	}
	owners, refusal := k.checkTrust(d.hub, a.question)
	if refusal != nil {
		return nil, refusal
	}
	admissible := &Admissible{
		Hub:                 d.HubDid,
		Key:                 d.DelegatedTo,
		Privileges:          slices.Clone(d.Privileges),
		DelegationExpiresAt: d.ExpiresAt,
		ID:                  m.envelope.id(),
		Nonce:               m.nonce,
		KeepUntil:           m.ExpiresAt + clockSkew,
		Delegation:          d.envelope,
		DelegationID:        d.id,
		ReportFirst:         k.policy.Link != nil && k.policy.Link.reportFirst,
	}
	for _, owner := range owners {
		admissible.Owners = append(admissible.Owners, owner.String())
	}
	return admissible, nil
}

func (a *Authentic) checkPrivileges() *Refusal {
	for _, privilege := range append([]string{"sign-hub-messages"}, a.question.request.GetRequiredPrivileges()...) {
		if !slices.Contains(a.delegation.Privileges, privilege) {
			return refuse(pb.Reason_REASON_MISSING_PRIVILEGE, "the delegation does not grant %.120q", privilege)
		}
	}
	return nil
}

func (a *Authentic) checkPeriod() *Refusal {
	m, now := a.message, a.question.now
	switch {
	case m.IssuedAt-clockSkew > now:
		return refuse(pb.Reason_REASON_MESSAGE_NOT_YET_VALID, "the message is dated %d; the time is %d", m.IssuedAt, now)
	case now >= m.ExpiresAt+clockSkew:
		return refuse(pb.Reason_REASON_MESSAGE_EXPIRED, "the message expired at %d; the time is %d", m.ExpiresAt, now)
	}
	return nil
}

// checkTrust returns the owners to report.
func (k *Knowledge) checkTrust(hub DID, q *Question) ([]DID, *Refusal) {
	var owners []DID
	standing := k.standings[hub]
	for _, o := range standing.ownerships {
		if q.now >= o.expiresAt || standing.withdrawn[o.claim] || k.standings[o.passport].withdrawn[o.claim] {
			continue
		}
		// An owner whose withdrawal may have been lost cannot help the hub.
		if doubt := k.gap(o.passport); doubt == "" {
			owners = append(owners, o.passport)
		} else if q.ownerPassport != nil && *q.ownerPassport == o.passport {
			return nil, &Refusal{pb.Reason_REASON_STALE, doubt}
		}
	}
	if q.ownerPassport != nil && !slices.Contains(owners, *q.ownerPassport) {
		return nil, refuse(pb.Reason_REASON_OWNERSHIP_UNPROVEN,
			"no confirmed, standing claim makes %s an owner of %s", q.ownerPassport, hub)
	}
	trusted := q.expectedHub != nil || q.ownerPassport != nil || k.policy.TrustedHubs[hub] || k.policy.AcceptUnknownHubs
	if !trusted {
		return nil, refuse(pb.Reason_REASON_UNTRUSTED, "the message is valid, but nothing here trusts %s", hub)
	}
	slices.SortFunc(owners, func(a, b DID) int { return bytes.Compare(a[:], b[:]) })
	return slices.Compact(owners), nil
}
