package hubkey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

const (
	defaultMaxStaleness = time.Minute
	// A server sends a heartbeat every second.
	maxSilence   = 10 * time.Second
	firstPause   = 50 * time.Millisecond
	longestPause = 5 * time.Second
	// The most that Watch takes. A longer filter is applied on this side alone.
	maxWatchedDIDs = 1000
)

// NoStalenessLimit, as [FollowConfig.MaxStaleness], lets a follower that has once caught up give
// verdicts however long it is cut off.
const NoStalenessLimit time.Duration = -1

var errSilence = fmt.Errorf("the server has been silent for %s", maxSilence)

// FollowConfig says how to follow a server.
type FollowConfig struct {
	// DIDs, unless it is empty, names the only hubs and Passports to hold records of.
	// Any other hub is stale.
	DIDs []string
	// MaxStaleness is how long the follower gives verdicts without news. The default is a minute.
	// While there is a limit, a server cannot vouch for its own hub, which is always stale.
	MaxStaleness time.Duration
	// OnError, if set, is told why the stream broke, before each new try. It must return
	// promptly, and must not close the follower.
	OnError func(error)
}

// Follower is a [LocalVerifier] that a server's stream of records keeps up to date. It answers
// REASON_STALE until it has caught up, and when it has been cut off for too long.
type Follower struct {
	*LocalVerifier

	dial    dialer
	request *pb.WatchRequest
	onError func(error)
	stop    context.CancelFunc
	stopped chan struct{}

	mutex sync.Mutex
	// Closed and replaced at each heartbeat.
	heard   chan struct{}
	failure error
}

// Follow starts an in-process verifier that follows the client's server, over a connection of its
// own, until [Follower.Close]. It returns at once: see [Follower.WaitReady].
func (c *Client) Follow(local LocalConfig, follow FollowConfig) (*Follower, error) {
	filter, err := core.ParseDIDs(follow.DIDs)
	if err != nil {
		return nil, fmt.Errorf("hubkey: DIDs: %w", err)
	}
	if follow.MaxStaleness < 0 && follow.MaxStaleness != NoStalenessLimit {
		return nil, fmt.Errorf("hubkey: MaxStaleness: %s is negative", follow.MaxStaleness)
	}
	link := &core.Link{MaxStaleness: cmp.Or(follow.MaxStaleness, defaultMaxStaleness)}
	verifier, err := newLocalVerifier(local, filter, link)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	f := &Follower{
		LocalVerifier: verifier,
		dial:          c.dial,
		request:       new(pb.WatchRequest),
		onError:       follow.OnError,
		stop:          stop,
		stopped:       make(chan struct{}),
		heard:         make(chan struct{}),
	}
	if len(follow.DIDs) <= maxWatchedDIDs {
		f.request.Dids = slices.Clone(follow.DIDs)
	}
	go f.run(ctx)
	return f, nil
}

// WaitReady waits until the follower is not stale about hubs in general. If the context ends
// first, the error says what stands in the way.
func (f *Follower) WaitReady(ctx context.Context) error {
	for {
		heard, _ := f.progress()
		why := f.knowledge.Staleness(f.now())
		if why == "" {
			return nil
		}
		select {
		case <-heard:
		case <-f.stopped:
			return errors.New("hubkey: the follower is closed")
		case <-ctx.Done():
			_, failure := f.progress()
			return errors.Join(fmt.Errorf("hubkey: %s: %w", why, ctx.Err()), failure)
		}
	}
}

// Close stops following. From then on every hub is stale. It always returns nil.
func (f *Follower) Close() error {
	f.knowledge.GiveUp("the follower is closed")
	f.stop()
	<-f.stopped
	return nil
}

func (f *Follower) run(ctx context.Context) {
	defer close(f.stopped)
	pause := firstPause
	for {
		caughtUp, err := f.watch(ctx)
		if ctx.Err() != nil {
			return
		}
		f.report(fmt.Errorf("hubkey: watch: %w", err))
		if caughtUp {
			pause = firstPause
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause - rand.N(pause/2)): // At random, so that followers do not return in step.
		}
		pause = min(2*pause, longestPause)
	}
}

// watch reads one stream until it breaks. It dials anew, since a silent connection may be dead.
func (f *Follower) watch(ctx context.Context) (caughtUp bool, err error) {
	conn, err := f.dial()
	if err != nil {
		return false, err
	}
	defer conn.Close()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilence) })
	defer silence.Stop()

	stream, err := pb.NewRecordServiceClient(conn).Watch(ctx, shallowCopy(f.request))
	for err == nil {
		var response *pb.WatchResponse
		if response, err = stream.Recv(); err != nil {
			break
		}
		silence.Stop()
		f.knowledge.Apply(response, f.now())
		f.request.Cursor = cmp.Or(response.Cursor, f.request.Cursor)
		if response.Heartbeat != nil {
			caughtUp = true
			f.announceHeartbeat()
		}
		silence.Reset(maxSilence)
	}
	return caughtUp, cmp.Or(context.Cause(ctx), printableStatus(err))
}

func (f *Follower) progress() (heard <-chan struct{}, failure error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.heard, f.failure
}

func (f *Follower) announceHeartbeat() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	close(f.heard)
	f.heard, f.failure = make(chan struct{}), nil
}

func (f *Follower) report(failure error) {
	f.mutex.Lock()
	f.failure = failure
	f.mutex.Unlock()
	if f.onError != nil {
		f.onError(failure)
	}
}
