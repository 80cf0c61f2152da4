package hubkey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/connectivity"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

const (
	defaultMaxStaleness = time.Minute
	// A server sends a heartbeat every second.
	maxSilence = 10 * time.Second
	// Two clocks drift apart, and the drift would pass for lag, or hide it.
	maxStreamAge = time.Hour
	// A stream this far behind may be stuck in a queue that a new connection avoids.
	maxLag = 10 * time.Second
	// The most that Watch takes. A longer filter is applied on this side alone.
	maxWatchedDIDs = 1000
)

// NoStalenessLimit, as [FollowConfig.MaxStaleness], lets a follower that has once caught up give
// verdicts however long it is cut off.
const NoStalenessLimit time.Duration = -1

const (
	emptyFilterWarning = "hubkey: the DID filter, FollowConfig.DIDs, is an empty list, so all hubs are followed; pass nil if that is meant"
	noTokenWarning     = "hubkey: the follower's client has no token, so its server asks no witness about the hubs that it meets"
)

var errSilence = fmt.Errorf("the server has been silent for %s", maxSilence)

// FollowConfig says how to follow a server.
type FollowConfig struct {
	// DIDs, unless it is empty, names the only hubs and Passports to hold records of.
	// Any other hub is stale. An empty list follows all hubs, as nil does, but draws a warning,
	// since a list that failed to load looks the same.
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
	token   *token
	request *pb.WatchRequest
	maxLag  time.Duration
	onError func(error)
	stop    context.CancelFunc
	stopped chan struct{}

	mutex sync.Mutex
	// Closed and replaced at each heartbeat.
	heard   chan struct{}
	failure error
}

// FollowerState is for readiness probes.
type FollowerState struct {
	// Ready means that the follower is not stale about hubs in general.
	Ready bool
	// FreshAt is the date of the newest heartbeat that counted, or zero.
	FreshAt time.Time
	// LastError says why the follower is not ready, and what last went wrong with the stream or
	// the reports. It is nil while all is well.
	LastError error
}

// Follow starts an in-process verifier that follows the client's server, over a connection of its
// own, until [Follower.Close]. It returns at once: see [Follower.WaitReady].
//
// If the client has a token, the follower reports the delegations that it accepts to the server,
// which then asks their witnesses. Verdicts do not wait for that, so a thief's first message may pass.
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
		token:         c.token,
		request:       &pb.WatchRequest{Reports: c.token != nil},
		maxLag:        maxLag,
		onError:       follow.OnError,
		stop:          stop,
		stopped:       make(chan struct{}),
		heard:         make(chan struct{}),
	}
	if len(follow.DIDs) <= maxWatchedDIDs {
		f.request.Dids = slices.Clone(follow.DIDs)
	}
	if link.MaxStaleness > 0 {
		f.maxLag = min(maxLag, link.MaxStaleness/2)
	}
	if c.token != nil {
		verifier.reports = newReports(verifier.now)
	} else {
		slog.Warn(noTokenWarning)
	}
	if follow.DIDs != nil && len(follow.DIDs) == 0 {
		slog.Warn(emptyFilterWarning)
	}
	go f.run(ctx)
	return f, nil
}

// State says whether the follower gives verdicts now.
func (f *Follower) State() FollowerState {
	_, failure := f.progress()
	state := FollowerState{Ready: true, FreshAt: f.knowledge.FreshAt(), LastError: errors.Join(failure, f.reports.lastFailure())}
	if why := f.knowledge.Staleness(f.now()); why != "" {
		state.Ready, state.LastError = false, errors.Join(errors.New("hubkey: "+why), state.LastError)
	}
	return state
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
			return errors.New("hubkey: " + f.knowledge.Staleness(f.now()))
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
	var reporter sync.WaitGroup
	defer reporter.Wait()
	defer f.stop()
	// OnError can end this goroutine.
	defer f.knowledge.GiveUp("the follower has stopped")
	if f.reports != nil {
		reporter.Go(func() { f.reports.run(ctx, f.dial) })
	}
	var pauses pauses
	for ctx.Err() == nil {
		sent := f.token.current()
		sound, err := f.watch(ctx)
		if sound {
			pauses.reset()
		}
		if err == nil || ctx.Err() != nil || f.token.renewed(sent, err) {
			continue
		}
		f.fail(fmt.Errorf("hubkey: watch: %w", err))
		pauses.wait(ctx)
	}
}

// watch reads one stream until it breaks or, with no error, has grown old. It dials anew, since a
// silent connection may be dead. A sound stream is one that lasted: a server that hangs up after
// each heartbeat must not be redialled in a tight loop.
func (f *Follower) watch(ctx context.Context) (sound bool, err error) {
	conn, err := f.dial()
	if err != nil {
		return false, err
	}
	defer conn.Close()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilence) })
	defer silence.Stop()

	// Connecting comes first, or the handshake would count as lag in every heartbeat.
	conn.Connect()
	for _, state := range []connectivity.State{connectivity.Idle, connectivity.Connecting} {
		conn.WaitForStateChange(ctx, state)
	}
	opened := time.Now()
	stream, err := pb.NewRecordServiceClient(conn).Watch(ctx, shallowCopy(f.request))
	if err == nil {
		f.reports.streamOpened()
	}
	for err == nil {
		var response *pb.WatchResponse
		if response, err = stream.Recv(); err != nil {
			break
		}
		silence.Stop()
		now, age := f.now(), core.Age(opened, time.Now())
		lag := lagOf(response.Heartbeat, age)
		f.knowledge.Apply(response, now, lag)
		f.request.Cursor = cmp.Or(response.Cursor, f.request.Cursor)
		if response.Heartbeat != nil {
			f.announceHeartbeat()
			if lag > f.maxLag {
				return sound, fmt.Errorf("a heartbeat came %s late", lag.Round(time.Millisecond))
			}
			sound = age >= longestPause
		}
		if age >= maxStreamAge {
			return sound, nil
		}
		silence.Reset(maxSilence)
	}
	return sound, cmp.Or(context.Cause(ctx), printableStatus(err))
}

// lagOf says how long ago a heartbeat was sent, on a stream of this age. A server of the first
// release does not date its heartbeats.
func lagOf(heartbeat *pb.Heartbeat, age time.Duration) time.Duration {
	if heartbeat == nil || heartbeat.ElapsedMs == nil || *heartbeat.ElapsedMs > uint64(age.Milliseconds()) {
		return 0
	}
	return age - time.Duration(*heartbeat.ElapsedMs)*time.Millisecond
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

// fail logs only the first failure of a run of them.
func (f *Follower) fail(failure error) {
	f.mutex.Lock()
	first := f.failure == nil
	f.failure = failure
	f.mutex.Unlock()
	if first {
		slog.Warn("hubkey: the follower has lost its stream, and keeps trying", "error", failure)
	}
	if f.onError != nil {
		f.onError(failure)
	}
}
