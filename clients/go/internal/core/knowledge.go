package core

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Policy is what a verifier has decided.
type Policy struct {
	TrustedHubs       DIDSet
	AcceptUnknownHubs bool
	BlockedHubs       DIDSet
	// MaxFacts bounds the records held, together with those known to be missing.
	MaxFacts int
	// Filter, unless it is empty, holds the only DIDs to know about.
	Filter DIDSet
	// Link is nil for a verifier that follows no server.
	Link *Link
}

// Knowledge is what a verifier knows and has decided. It is safe for concurrent use.
type Knowledge struct {
	mutex     sync.RWMutex
	policy    Policy
	standings map[DID]standing
	// The records held, by ID, which is how a server names those that it has dropped.
	held    map[ID]DID
	missing int
	// Why every hub is stale for good, if that is so.
	lost string
}

// NewKnowledge starts with no records.
func NewKnowledge(policy Policy) *Knowledge {
	return &Knowledge{policy: policy, standings: make(map[DID]standing), held: make(map[ID]DID)}
}

// Add checks a record, and keeps what verdicts depend on.
func (k *Knowledge) Add(envelope *pb.Envelope) error {
	fact, err := ReadFact(envelope)
	if fact == nil || !k.covers(fact.about) {
		return err
	}
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if _, ok := k.held[fact.id]; ok {
		return nil
	}
	s := k.standings[fact.about]
	if s.missing[fact.id] {
		delete(s.missing, fact.id)
		k.missing--
	}
	if !k.admitOne() {
		return fmt.Errorf("the verifier is full, with %d facts, and is stale from now on", k.policy.MaxFacts)
	}
	fact.effect.applyTo(&s)
	k.standings[fact.about], k.held[fact.id] = s, fact.about
	return nil
}

// Apply takes in a response of the followed server, which arrives now and was sent lag ago.
func (k *Knowledge) Apply(response *pb.WatchResponse, now time.Time, lag time.Duration) {
	for _, record := range response.GetRecords() {
		// A server may pass on anything. Records that are invalid or of unknown types are dropped.
		_ = k.Add(record)
	}
	k.mutex.Lock()
	defer k.mutex.Unlock()
	for _, dropped := range response.GetDropped() {
		k.noteMissing(dropped)
	}
	if heartbeat := response.GetHeartbeat(); heartbeat != nil {
		k.policy.Link.hear(heartbeat, now, lag)
	}
}

// GiveUp makes every hub stale for good. The first cause stands.
func (k *Knowledge) GiveUp(why string) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.lost = cmp.Or(k.lost, why)
}

// Staleness says why news about hubs in general may not have arrived. It is empty if all is well.
func (k *Knowledge) Staleness(clock time.Time) string {
	k.mutex.RLock()
	defer k.mutex.RUnlock()
	return k.staleness(nil, clock)
}

// FreshAt is the date of the newest heartbeat that counted, or zero.
func (k *Knowledge) FreshAt() time.Time {
	k.mutex.RLock()
	defer k.mutex.RUnlock()
	return k.policy.Link.freshAt
}

func (k *Knowledge) staleness(hub *DID, clock time.Time) string {
	if k.lost != "" || k.policy.Link == nil {
		return k.lost
	}
	return k.policy.Link.staleness(hub, clock)
}

// gap says why a DID's chain may lack a record that ends something. It is empty if all is well.
func (k *Knowledge) gap(did DID) string {
	switch {
	case !k.covers(did):
		return fmt.Sprintf("%s is outside this verifier's DID filter", did)
	case len(k.standings[did].missing) > 0:
		return fmt.Sprintf("the server dropped a record of %s that this verifier does not hold", did)
	}
	return ""
}

func (k *Knowledge) covers(did DID) bool {
	return len(k.policy.Filter) == 0 || k.policy.Filter[did]
}

func (k *Knowledge) noteMissing(dropped *pb.DroppedRecord) {
	did, err := ParseDID(dropped.GetDid())
	if err != nil {
		k.lost = fmt.Sprintf("the server dropped a record, and named no readable DID: %v", err)
		return
	}
	// No record hashes to zero, so none makes up for one that the server could not name.
	var id ID
	if len(dropped.RecordId) == len(id) {
		id = ID(dropped.RecordId)
	}
	s := k.standings[did]
	if about, ok := k.held[id]; ok && about == did || s.missing[id] || !k.covers(did) || !k.admitOne() {
		return
	}
	put(&s.missing, id, true)
	k.standings[did] = s
	k.missing++
}

// admitOne reports whether one more fact fits. If not, all is stale: it may have been a revocation.
func (k *Knowledge) admitOne() bool {
	if len(k.held)+k.missing < k.policy.MaxFacts {
		return true
	}
	k.lost = fmt.Sprintf("this verifier had to turn a record away, at its limit of %d facts", k.policy.MaxFacts)
	return false
}
