package hubkey

import (
	"context"
	"math"
	"net"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

// script is a follower of a server in memory that says what the test tells it, in simulated time.
type script struct {
	pb.UnimplementedRecordServiceServer
	pb.UnimplementedWitnessServiceServer
	*Follower
	requests  chan *pb.WatchRequest
	responses chan *pb.WatchResponse
	reported  chan reportCall
}

func scripted(t *testing.T, config FollowConfig, test func(*testing.T, *script)) {
	scriptedWith(t, nil, config, test)
}

func scriptedWith(t *testing.T, token *token, config FollowConfig, test func(*testing.T, *script)) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{requests: make(chan *pb.WatchRequest, 1000), responses: make(chan *pb.WatchResponse), reported: make(chan reportCall, 1000)}
		listener, server := bufconn.Listen(1<<16), grpc.NewServer()
		pb.RegisterRecordServiceServer(server, s)
		pb.RegisterWitnessServiceServer(server, s)
		go server.Serve(listener)
		t.Cleanup(server.Stop)
		client := &Client{token: token, dial: func() (*grpc.ClientConn, error) {
			return grpc.NewClient("passthrough:///memory", grpc.WithTransportCredentials(insecure.NewCredentials()),
				grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))
		}}
		s.Follower = follow(t, client, LocalConfig{}, config)
		test(t, s)
	})
}

func (s *script) Watch(request *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	s.requests <- request
	for {
		select {
		case <-stream.Context().Done():
			return nil
		case response := <-s.responses:
			if response == nil {
				return status.Error(codes.Unavailable, "the store is down")
			}
			stream.Send(response)
		}
	}
}

// say sends a response or, with nil, breaks the stream.
func (s *script) say(response *pb.WatchResponse) {
	s.responses <- response
	synctest.Wait()
}

// beat sends a heartbeat now, and then each second for the duration.
func (s *script) beat(duration time.Duration, heartbeat *pb.Heartbeat) {
	s.say(&pb.WatchResponse{Heartbeat: heartbeat})
	for range duration / time.Second {
		time.Sleep(time.Second)
		s.say(&pb.WatchResponse{Heartbeat: heartbeat})
	}
}

func (s *script) expect(t *testing.T, hub hubtest.Hub, want pb.Reason) {
	t.Helper()
	hubtest.Equal(t, judge(s, hub, time.Now(), Expect{}), want)
}

func staleAbout(hub string, hops uint32) *pb.Heartbeat {
	return &pb.Heartbeat{Stale: []*pb.Staleness{{HubDid: hub, Hops: hops}}}
}

// The simulated clock starts at midnight UTC on 1 January 2000.
func simulatedHub() hubtest.Hub {
	return hubtest.NewHub(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC))
}

func TestStaleUntilAHeartbeatCountsEvenWithNoLimit(t *testing.T) {
	hub := simulatedHub()
	scripted(t, FollowConfig{MaxStaleness: NoStalenessLimit}, func(t *testing.T, s *script) {
		s.expect(t, hub, stale)
		s.beat(0, staleAbout("", 16))
		s.beat(0, staleAbout("unreadable", 1))
		s.expect(t, hub, stale)
		s.beat(0, staleAbout("", 17))
		s.expect(t, hub, accepted)
		s.beat(0, &pb.Heartbeat{HubDid: hub.DID})
		time.Sleep(time.Hour)
		s.expect(t, hub, accepted)

		s.Close()
		s.expect(t, hub, stale)
		hubtest.Fails(t, waitReady(t, s.Follower), "closed")
	})
}

func TestServersStalenessCountsAtOnceWhateverTheLimit(t *testing.T) {
	named, other := simulatedHub(), simulatedHub()
	tooMany := new(pb.Heartbeat)
	for range 257 {
		tooMany.Stale = append(tooMany.Stale, &pb.Staleness{HubDid: named.DID, Hops: 1})
	}
	for _, limit := range []time.Duration{time.Minute, NoStalenessLimit} {
		scripted(t, FollowConfig{MaxStaleness: limit}, func(t *testing.T, s *script) {
			s.beat(0, new(pb.Heartbeat))
			s.beat(0, staleAbout(named.DID, 1))
			s.expect(t, named, stale)
			s.expect(t, other, accepted)
			for _, aboutAll := range []*pb.Heartbeat{staleAbout("", 1), tooMany} {
				s.beat(0, new(pb.Heartbeat))
				s.expect(t, named, accepted)
				s.beat(0, aboutAll)
				hubtest.Equal(t, judge(s, other, time.Now(), Expect{ReceivedAt: time.Now()}), stale)
				hubtest.Equal(t, s.State().Ready, false)
			}
		})
	}
}

func sentAfter(elapsed time.Duration) *pb.Heartbeat {
	return &pb.Heartbeat{ElapsedMs: proto.Uint64(uint64(elapsed.Milliseconds()))}
}

func TestHeartbeatsCountFromWhenTheyWereSent(t *testing.T) {
	hub := simulatedHub()
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		<-s.requests
		opened := time.Now()
		time.Sleep(5 * time.Second)
		s.beat(0, sentAfter(2*time.Second))
		time.Sleep(4 * time.Second)
		s.beat(0, sentAfter(0))
		hubtest.Equal(t, s.State(), FollowerState{Ready: true, FreshAt: opened.Add(2 * time.Second)})
		time.Sleep(53*time.Second - 1)
		s.expect(t, hub, accepted)
		time.Sleep(time.Nanosecond)
		s.expect(t, hub, stale)
		hubtest.Fails(t, s.State().LastError, "silent")

		// No date takes freshness into the future.
		time.Sleep(5 * time.Second)
		s.beat(0, &pb.Heartbeat{ElapsedMs: proto.Uint64(math.MaxUint64)})
		hubtest.Equal(t, s.State().FreshAt, time.Now())
	})
}

func TestALaggingStreamIsReopened(t *testing.T) {
	for limit, lag := range map[time.Duration]time.Duration{time.Minute: 10 * time.Second, NoStalenessLimit: 10 * time.Second, 4 * time.Second: 2 * time.Second} {
		scripted(t, FollowConfig{MaxStaleness: limit}, func(t *testing.T, s *script) {
			<-s.requests
			s.beat(lag, sentAfter(0))
			hubtest.Check(t, s.State().LastError)
			time.Sleep(time.Millisecond)
			s.say(&pb.WatchResponse{Cursor: "late", Heartbeat: sentAfter(0)})
			hubtest.Fails(t, s.State().LastError, "late")
			broken := time.Now()
			hubtest.Equal(t, (<-s.requests).Cursor, "late")
			hubtest.Equal(t, time.Since(broken) > 0 && time.Since(broken) <= firstPause, true)
		})
	}
}

func TestAStreamIsReopenedEachHourWithNoFailure(t *testing.T) {
	scripted(t, FollowConfig{OnError: func(err error) { t.Error(err) }}, func(t *testing.T, s *script) {
		<-s.requests
		for range time.Hour / (9 * time.Second) {
			hubtest.Equal(t, len(s.requests), 0)
			time.Sleep(9 * time.Second)
			s.say(&pb.WatchResponse{Cursor: "seven", Heartbeat: new(pb.Heartbeat)})
		}
		hubtest.Equal(t, len(s.requests), 1)
		hubtest.Equal(t, (<-s.requests).Cursor, "seven")
	})
}

func TestADeadFollowerIsStaleAtOnce(t *testing.T) {
	hub := simulatedHub()
	scripted(t, FollowConfig{OnError: func(error) { runtime.Goexit() }}, func(t *testing.T, s *script) {
		s.beat(0, new(pb.Heartbeat))
		s.expect(t, hub, accepted)
		s.say(nil)
		s.expect(t, hub, stale)
	})
}

func TestServerNeverVouchesForAHubThatItHasServed(t *testing.T) {
	own, other := simulatedHub(), simulatedHub()
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		s.beat(0, &pb.Heartbeat{HubDid: own.DID})
		s.beat(time.Second, new(pb.Heartbeat))
		s.expect(t, own, stale)
		s.expect(t, other, accepted)
		for range 256 {
			s.beat(0, &pb.Heartbeat{HubDid: hubtest.NewKey().DID})
		}
		s.expect(t, other, stale)
	})
}

func TestDroppedRecordsMakeTheirHubStaleUntilHeld(t *testing.T) {
	hub, unnamed := simulatedHub(), simulatedHub()
	record := hub.Owner.Revoke(hubtest.NewKey().DID, pb.RevocationKind_REVOCATION_KIND_RETIRED, epoch)
	dropped := []*pb.DroppedRecord{{Did: hub.DID, RecordId: hubtest.ID(record)}, {Did: unnamed.DID}}
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		s.say(&pb.WatchResponse{Dropped: dropped, Heartbeat: new(pb.Heartbeat)})
		s.expect(t, hub, stale)
		s.say(&pb.WatchResponse{Dropped: dropped, Records: []*pb.Envelope{{PayloadType: "future"}, record}})
		s.expect(t, hub, accepted)
		s.expect(t, unnamed, stale)
	})
}

func TestOwnersInDoubtCannotHelpTheirHub(t *testing.T) {
	hub, stranger := simulatedHub(), simulatedHub()
	sound, gapped, outside := hubtest.NewKey(), hubtest.NewKey(), hubtest.NewKey()
	scripted(t, FollowConfig{DIDs: []string{hub.DID, sound.DID, gapped.DID}}, func(t *testing.T, s *script) {
		hubtest.Equal(t, len((<-s.requests).Dids), 3)
		s.say(&pb.WatchResponse{
			Records:   []*pb.Envelope{hub.OwnedBy(sound), hub.OwnedBy(gapped), hub.OwnedBy(outside), stranger.Compromise()},
			Dropped:   []*pb.DroppedRecord{{Did: gapped.DID}},
			Heartbeat: new(pb.Heartbeat),
		})
		s.expect(t, stranger, stale)
		hubtest.Equal(t, judge(s, hub, time.Now(), Expect{Owner: gapped.DID}), stale)
		hubtest.Equal(t, judge(s, hub, time.Now(), Expect{Owner: outside.DID}), stale)
		message, err := s.Verify(t.Context(), hub.Prove(body, "", time.Now()), body, Expect{Audience: hubtest.Audience})
		hubtest.Check(t, err)
		hubtest.Equal(t, len(message.Owners), 1)
		hubtest.Equal(t, message.Owners[0], sound.DID)
	})
}

func TestFilterTooLongForTheServerIsAppliedHere(t *testing.T) {
	hub, stranger := simulatedHub(), simulatedHub()
	dids := []string{hub.DID}
	for range maxWatchedDIDs {
		dids = append(dids, hubtest.NewKey().DID)
	}
	scripted(t, FollowConfig{DIDs: dids}, func(t *testing.T, s *script) {
		hubtest.Equal(t, len((<-s.requests).Dids), 0)
		s.beat(0, new(pb.Heartbeat))
		s.expect(t, hub, accepted)
		s.expect(t, stranger, stale)
	})
}

func TestSilenceBreaksTheStreamWhichResumesAtItsCursor(t *testing.T) {
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		hubtest.Equal(t, (<-s.requests).Cursor, "")
		s.say(&pb.WatchResponse{Cursor: "seven"})
		s.beat(time.Minute, new(pb.Heartbeat))
		lastHeard := time.Now()
		hubtest.Equal(t, (<-s.requests).Cursor, "seven")
		hubtest.Equal(t, time.Since(lastHeard).Round(time.Second), 10*time.Second)
	})
}

func TestPausesGrowToFiveSecondsAndNoFurther(t *testing.T) {
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		<-s.requests
		pause := func() time.Duration {
			s.say(nil)
			broken := time.Now()
			<-s.requests
			return time.Since(broken)
		}
		for try := range 30 {
			if got := pause(); got > 5*time.Second || try > 10 && got < 2*time.Second {
				t.Errorf("pause %d took %s", try, got)
			}
		}
		s.say(nil)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		hubtest.Fails(t, s.WaitReady(ctx), "the store is down")

		<-s.requests
		s.beat(0, new(pb.Heartbeat))
		hubtest.Equal(t, pause() > time.Second, true)
		s.beat(longestPause, new(pb.Heartbeat))
		hubtest.Equal(t, pause() <= firstPause, true)
	})
}
