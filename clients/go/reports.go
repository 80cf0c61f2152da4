package hubkey

import (
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

const (
	maxNotedDelegations = 10_000
	forgetUnusedAfter   = 24 * time.Hour
	// How long a report clears a delegation under report_first, from when it was sent.
	clearanceLifetime = time.Minute
	maxReportEntries  = 1000
	// Well under the 1 MiB that proxies commonly allow.
	maxReportBytes = 512 << 10
)

// reports holds the delegations that a follower accepts, and what its server has said of each.
// A nil *reports is that of a verifier that reports nothing.
type reports struct {
	now func() time.Time
	// Each holds at most one signal for run.
	work, opened chan struct{}

	mutex   sync.Mutex
	noted   *simplelru.LRU[core.ID, *noted]
	failure error
}

type noted struct {
	envelope *pb.Envelope
	// What the envelope adds to a request, in bytes.
	size              int
	expiresAt, usedAt time.Time
	// The last answer, or nil, and when its call was sent.
	report *pb.DelegationReport
	sentAt time.Time
	// On the real clock, which timers go by. Zero: at once. An answer sets it, so asking for a report
	// while one is under way adds none.
	dueAt time.Time
}

func newReports(now func() time.Time) *reports {
	table, err := simplelru.NewLRU[core.ID, *noted](maxNotedDelegations, nil)
	if err != nil {
		panic(err) // Only for a size below one.
	}
	return &reports{now: now, work: make(chan struct{}, 1), opened: make(chan struct{}, 1), noted: table}
}

// check notes a message's delegation, and refuses it if the server has, or has yet to clear it.
func (r *reports) check(message *core.Admissible, now time.Time) error {
	if r == nil {
		if message.ReportFirst {
			return &RefusedError{pb.Reason_REASON_STALE, "the followed server has to clear each delegation, which takes a token"}
		}
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	n, known := r.noted.Get(message.DelegationID)
	if !known {
		n = &noted{
			envelope:  message.Delegation,
			size:      protowire.SizeTag(1) + protowire.SizeBytes(proto.Size(message.Delegation)),
			expiresAt: time.Unix(message.DelegationExpiresAt, 0),
		}
		r.noted.Add(message.DelegationID, n)
		signal(r.work)
	}
	n.usedAt = now
	switch reason := n.report.GetReason(); {
	case reason == pb.Reason_REASON_KEY_REVOKED:
		return &RefusedError{reason, n.report.Detail}
	case n.report != nil && reason != pb.Reason_REASON_ACCEPTED:
		return &RefusedError{pb.Reason_REASON_STALE, n.report.Detail}
	case message.ReportFirst && (n.report == nil || core.Age(n.sentAt, now) > clearanceLifetime):
		if !n.dueAt.IsZero() {
			n.dueAt = time.Time{}
			signal(r.work)
		}
		return &RefusedError{pb.Reason_REASON_STALE, "the followed server has to clear each delegation, and has not cleared this one lately"}
	}
	return nil
}

// due returns what the next call should carry or, if nothing, how long that stays so.
func (r *reports) due() (batch []*noted, wait time.Duration) {
	now, realNow := r.now(), time.Now()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	wait = forgetUnusedAfter
	for _, id := range r.noted.Keys() {
		n, _ := r.noted.Peek(id)
		switch {
		case n.dueAt.After(realNow):
			wait = min(wait, n.dueAt.Sub(realNow))
		// An expired delegation stays while stored messages are being judged under it.
		case now.Sub(n.usedAt) >= forgetUnusedAfter, !now.Before(n.expiresAt) && !n.usedAt.After(n.sentAt):
			r.noted.Remove(id)
		default:
			batch = append(batch, n)
		}
	}
	// The longest overdue go first, which puts new delegations ahead of repeats.
	slices.SortStableFunc(batch, func(a, b *noted) int { return a.dueAt.Compare(b.dueAt) })
	size := 0
	for i, n := range batch {
		if size += n.size; i == maxReportEntries || size > maxReportBytes {
			return batch[:i], 0
		}
	}
	return batch, wait
}

// record takes in the answer to a batch.
func (r *reports) record(batch []*noted, sentAt time.Time, answer *pb.ReportDelegationsResponse) {
	dueAt := time.Now().Add(time.Duration(max(1, answer.AgainInSeconds)) * time.Second)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for i, n := range batch {
		n.report, n.sentAt, n.dueAt = answer.Reports[i], sentAt, dueAt
	}
}

func signal(channel chan<- struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
