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
	// The last heartbeat at which the server was not stale about everything.
	freshAt time.Time
	// Every hub that the server has said it serves. A thief cannot take that back.
	serves map[DID]bool
	// For hubs that the server is stale about, the last heartbeat at which it was not.
	frozen map[DID]time.Time
}

func (l *Link) hear(heartbeat *pb.Heartbeat, now time.Time) {
	if own, err := ParseDID(heartbeat.HubDid); err == nil && len(l.serves) < maxLinkHubs {
		put(&l.serves, own, true)
	}
	if len(l.serves) >= maxLinkHubs || len(heartbeat.Stale) > maxLinkHubs {
		l.freshAt = time.Time{}
		return
	}
	var frozen map[DID]time.Time
	for _, entry := range heartbeat.Stale {
		if entry.GetHops() > maxHops {
			continue
		}
		hub, err := ParseDID(entry.GetHubDid())
		if err != nil {
			return // A DID that is empty, or cannot be read, stands for every hub.
		}
		put(&frozen, hub, l.freshAbout(hub))
	}
	l.caughtUp, l.freshAt, l.frozen = true, now, frozen
}

func (l *Link) freshAbout(hub DID) time.Time {
	if then, ok := l.frozen[hub]; ok {
		return then
	}
	return l.freshAt
}

// staleness says why news about a hub, or with nil about hubs in general, may not have arrived.
func (l *Link) staleness(hub *DID, now time.Time) string {
	switch {
	case !l.caughtUp:
		return "this verifier has not yet caught up with a server that is itself up to date"
	case l.MaxStaleness < 0:
		return ""
	case l.tooOld(l.freshAt, now):
		return fmt.Sprintf("no heartbeat of the followed server has counted for %s", l.MaxStaleness)
	case hub != nil && l.serves[*hub]:
		return fmt.Sprintf("the followed server is the own server of %s, and cannot vouch for it; follow another", hub)
	case hub != nil && l.tooOld(l.freshAbout(*hub), now):
		return fmt.Sprintf("the followed server is itself stale about %s", hub)
	}
	return ""
}

// tooOld asks both clocks: the wall clock can be set back, and the monotonic one stops while the
// machine sleeps. Round(0) drops the monotonic reading.
func (l *Link) tooOld(then, now time.Time) bool {
	return then.IsZero() || max(now.Sub(then).Abs(), now.Round(0).Sub(then).Abs()) >= l.MaxStaleness
}
