package core

import (
	"math"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// compromised is the time from which a compromised key fails: always, since a thief can backdate.
const compromised = math.MinInt64

// standing is the part of one DID's chain that verdicts depend on. Every update is a maximum, a
// minimum or a union, so order and duplicates cannot matter. The zero value is an empty chain.
type standing struct {
	noticeSerial uint64
	keysEndAt    map[DID]int64
	ownerships   []ownership
	withdrawn    map[ID]bool
	// The records that a server has reported as dropped, and that have not arrived since.
	missing map[ID]bool
}

// effect is what a record does to a standing.
type effect interface {
	applyTo(*standing)
}

type notice uint64

func (n notice) applyTo(s *standing) {
	s.noticeSerial = max(s.noticeSerial, uint64(n))
}

type revocation struct {
	key  DID
	from int64
}

func (r revocation) applyTo(s *standing) {
	if held, ok := s.keysEndAt[r.key]; !ok || r.from < held {
		put(&s.keysEndAt, r.key, r.from)
	}
}

type withdrawal ID

func (w withdrawal) applyTo(s *standing) {
	put(&s.withdrawn, ID(w), true)
}

// ownership is a confirmed ownership claim.
type ownership struct {
	claim     ID
	passport  DID
	expiresAt int64
}

func (o ownership) applyTo(s *standing) {
	s.ownerships = append(s.ownerships, o)
}

// put makes maps on first use, since most standings hold one fact.
func put[K comparable, V any](into *map[K]V, key K, value V) {
	if *into == nil {
		*into = make(map[K]V)
	}
	(*into)[key] = value
}

// checkDelegation checks that one of this hub's delegations is unrevoked and in its period.
func (s standing) checkDelegation(d *delegation, now int64) *Refusal {
	endsAt, ends := s.keysEndAt[d.key]
	switch {
	case s.noticeSerial == maxSerial:
		return refuse(pb.Reason_REASON_KEY_REVOKED, "the owner has closed the hub")
	case d.Serial <= s.noticeSerial:
		return refuse(pb.Reason_REASON_KEY_REVOKED,
			"a compromise notice with serial %d voids the delegation with serial %d", s.noticeSerial, d.Serial)
	case ends && endsAt == compromised:
		return refuse(pb.Reason_REASON_KEY_REVOKED, "%s is revoked as compromised", d.key)
	case ends && now >= endsAt:
		return refuse(pb.Reason_REASON_KEY_REVOKED, "%s was retired at %d; the time is %d", d.key, endsAt, now)
	case d.IssuedAt-clockSkew > now:
		return refuse(pb.Reason_REASON_DELEGATION_NOT_YET_VALID,
			"the delegation starts at %d; the time is %d", d.IssuedAt, now)
	case now >= d.ExpiresAt:
		return refuse(pb.Reason_REASON_DELEGATION_EXPIRED,
			"the delegation expired at %d; the time is %d", d.ExpiresAt, now)
	}
	return nil
}
