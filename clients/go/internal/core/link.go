package core

import (
	"fmt"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

const (
	// Staleness passed on this often is going round a cycle of servers.
	maxHops = 16
	// Bounds what a server can make a link remember. One that names more hubs counts for nothing.
	maxLinkHubs = 256
)

// Link is what one server's heartbeats have shown. A zero time stands for "never".
type Link struct {
	// MaxStaleness is how long a heartbeat counts. Negative: for ever.
	MaxStaleness time.Duration

	caughtUp bool
	// The date of the newest heartbeat at which the server was not stale about everything.
	freshAt time.Time
	// Every hub that the server has said it serves. A thief cannot take that back.
	serves map[DID]bool
	// What the latest heartbeat said.
	staleAboutAll bool
	staleAbout    DIDSet
	reportFirst   bool
}

// hear takes in a heartbeat that arrives now, and that the server sent lag ago.
func (l *Link) hear(heartbeat *pb.Heartbeat, now time.Time, lag time.Duration) {
	l.staleAbout, l.staleAboutAll = readStale(heartbeat.Stale)
	l.reportFirst = heartbeat.ReportFirst
	if own, err := ParseDID(heartbeat.HubDid); err == nil && len(l.serves) < maxLinkHubs {
		put(&l.serves, own, true)
	}
	switch sent := now.Add(-lag); {
	case len(l.serves) >= maxLinkHubs:
		l.freshAt = time.Time{}
	case l.staleAboutAll:
	// A late heartbeat takes no freshness away. A date in the future means that the clock was set back.
	case l.freshAt.After(now) || Age(l.freshAt, now) >= lag:
		l.caughtUp, l.freshAt = true, sent
	}
}

func readStale(entries []*pb.Staleness) (hubs DIDSet, all bool) {
	if len(entries) > maxLinkHubs {
		return nil, true
	}
	hubs = make(DIDSet)
	for _, entry := range entries {
		if entry.GetHops() > maxHops {
			continue
		}
		hub, err := ParseDID(entry.GetHubDid())
		if err != nil {
			return nil, true // A DID that is empty, or cannot be read, stands for every hub.
		}
		hubs[hub] = true
	}
	return hubs, false
}

// staleness says why news about a hub, or with nil about hubs in general, may not have arrived.
func (l *Link) staleness(hub *DID, now time.Time) string {
	switch {
	case !l.caughtUp:
		return "this verifier has not yet caught up with a server that is itself up to date"
	case l.staleAboutAll:
		return "the followed server is itself stale about every hub"
	case hub != nil && l.staleAbout[*hub]:
		return fmt.Sprintf("the followed server is itself stale about %s", hub)
	case l.MaxStaleness < 0:
		return ""
	case l.tooOld(l.freshAt, now):
		return fmt.Sprintf("no heartbeat of the followed server has counted for %s", l.MaxStaleness)
	case hub != nil && l.serves[*hub]:
		return fmt.Sprintf("the followed server is the own server of %s, and cannot vouch for it; follow another", hub)
	}
	return ""
}

func (l *Link) tooOld(then, now time.Time) bool {
	return then.IsZero() || Age(then, now) >= l.MaxStaleness
}

// Age asks both clocks: the wall clock can be set back, and the monotonic one stops while the
// machine sleeps. Round(0) drops the monotonic reading.
func Age(then, now time.Time) time.Duration {
	return max(now.Sub(then).Abs(), now.Round(0).Sub(then).Abs())
}
