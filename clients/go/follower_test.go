package hubkey

import (
	"sync/atomic"
	"testing"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func TestFollowerLearnsOfARevocationWhileRunning(t *testing.T) {
	t.Parallel()
	server := hubtest.Start(t, "--tls")
	early, late := hubtest.NewHub(time.Now()), hubtest.NewHub(time.Now())
	server.Publish(early.Compromise())
	follower := follow(t, connect(t, server.Invite), LocalConfig{}, FollowConfig{DIDs: []string{early.DID, late.DID}})
	hubtest.Check(t, waitReady(t, follower))
	hubtest.Equal(t, judge(follower, early, time.Now(), Expect{}), revoked)
	hubtest.Equal(t, judge(follower, late, time.Now(), Expect{}), accepted)

	server.Publish(late.Compromise())
	hubtest.Eventually(t, revoked, func() pb.Reason { return judge(follower, late, time.Now(), Expect{}) })
}

func TestFollowerIsStaleWhileCutOffAndThenCatchesUp(t *testing.T) {
	t.Parallel()
	server := hubtest.Start(t)
	relay := hubtest.NewRelay(t, server)
	start := time.Now()
	honest, stolen := hubtest.NewHub(start), hubtest.NewHub(start)
	var elapsed, failures atomic.Int64
	now := func() time.Time { return start.Add(time.Duration(elapsed.Load())) }
	follower := follow(t, connect(t, relay.HostPort), LocalConfig{Now: now}, FollowConfig{OnError: func(error) { failures.Add(1) }})
	hubtest.Check(t, waitReady(t, follower))

	relay.PointAt(nil)
	hubtest.Eventually(t, true, func() bool { return failures.Load() > 0 })
	server.Publish(stolen.Compromise())
	// A heartbeat counts from when it was sent, a little before it arrived.
	limit := follower.State().FreshAt.Add(time.Minute).Sub(start)
	elapsed.Store(int64(limit - 1))
	hubtest.Equal(t, judge(follower, stolen, now(), Expect{}), accepted)
	elapsed.Store(int64(limit))
	hubtest.Equal(t, judge(follower, stolen, now(), Expect{}), stale)

	relay.PointAt(server)
	hubtest.Check(t, waitReady(t, follower))
	hubtest.Equal(t, judge(follower, stolen, now(), Expect{}), revoked)
	hubtest.Equal(t, judge(follower, honest, now(), Expect{}), accepted)

	// A replacement knows neither the cursor nor the first revocation.
	replacement := hubtest.Start(t)
	replacement.Publish(honest.Compromise())
	relay.PointAt(replacement)
	hubtest.Eventually(t, revoked, func() pb.Reason { return judge(follower, honest, now(), Expect{}) })
	hubtest.Equal(t, judge(follower, stolen, now(), Expect{}), revoked)
}

func TestFollowerOutlivesItsClient(t *testing.T) {
	t.Parallel()
	server, hub := hubtest.Start(t), hubtest.NewHub(time.Now())
	client := connect(t, server.Invite, WithTokenFile(server.File("verify.token")))
	follower := follow(t, client, LocalConfig{}, FollowConfig{})
	client.Close()
	hubtest.Check(t, waitReady(t, follower))
	hubtest.Equal(t, judge(follower, hub, time.Now(), Expect{}), accepted)
	server.Publish(hub.Compromise())
	hubtest.Eventually(t, revoked, func() pb.Reason { return judge(follower, hub, time.Now(), Expect{}) })
}

func TestANoticeAtAWitnessReachesTheFollower(t *testing.T) {
	t.Parallel()
	witness, server := hubtest.Start(t, "--tls"), hubtest.Start(t, "--allow-private-endpoints")
	follower := follow(t, connect(t, server.Invite, WithTokenFile(server.File("verify.token"))), LocalConfig{}, FollowConfig{})
	hubtest.Check(t, waitReady(t, follower))
	for _, metFirst := range []bool{true, false} {
		hub := hubtest.NewHub(time.Now())
		witness.Witness(hub.DID)
		hub.Delegation = hub.Owner.Delegate(hub.Key.DID, time.Now(), "witness:"+witness.Invite)
		if metFirst {
			hubtest.Equal(t, judge(follower, hub, time.Now(), Expect{}), accepted)
		}
		witness.Publish(hub.Owner.Notice(time.Now()))
		hubtest.Eventually(t, revoked, func() pb.Reason { return judge(follower, hub, time.Now(), Expect{}) })
	}
}
