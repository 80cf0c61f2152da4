package hubkey

import (
	"context"
	"encoding/binary"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
	"hubkey.invalid/hubkey/internal/hubtest"
)

// reportCall is a ReportDelegations that waits for the test's answer.
type reportCall struct {
	delegations []*pb.Envelope
	answer      chan *pb.ReportDelegationsResponse
	failure     chan codes.Code
}

func (s *script) ReportDelegations(ctx context.Context, r *pb.ReportDelegationsRequest) (*pb.ReportDelegationsResponse, error) {
	call := reportCall{r.Delegations, make(chan *pb.ReportDelegationsResponse), make(chan codes.Code)}
	s.reported <- call
	select {
	case answer := <-call.answer:
		return answer, nil
	case code := <-call.failure:
		return nil, status.Error(code, "as scripted")
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c reportCall) say(reason pb.Reason, againInSeconds uint32) {
	c.answer <- &pb.ReportDelegationsResponse{
		Reports:        []*pb.DelegationReport{{Reason: reason, Detail: "says the server"}},
		AgainInSeconds: againInSeconds,
	}
	synctest.Wait()
}

func (c reportCall) fail(code codes.Code) {
	c.failure <- code
	synctest.Wait()
}

func (s *script) expectCalls(t *testing.T, want int) {
	t.Helper()
	synctest.Wait()
	if got := len(s.reported); got != want {
		t.Fatalf("%d reports are waiting, not %d", got, want)
	}
}

func reporting(t *testing.T, test func(*testing.T, *script, hubtest.Hub)) {
	token, err := newToken("secret")
	hubtest.Check(t, err)
	scriptedWith(t, token, FollowConfig{MaxStaleness: NoStalenessLimit}, func(t *testing.T, s *script) {
		hubtest.Equal(t, (<-s.requests).Reports, true)
		s.beat(0, new(pb.Heartbeat))
		test(t, s, simulatedHub())
	})
}

func TestWhatTheServerRefusesIsRefusedUntilItSaysOtherwise(t *testing.T) {
	reporting(t, func(t *testing.T, s *script, hub hubtest.Hub) {
		hubtest.Equal(t, judge(s, hub, time.Now(), Expect{Purpose: "other"}), pb.Reason_REASON_WRONG_PURPOSE)
		s.expectCalls(t, 0)
		s.expect(t, hub, accepted)
		s.expect(t, hub, accepted)
		proof, expect := hub.Prove(body, "", time.Now()), Expect{Audience: hubtest.Audience, Hub: hub.DID}
		for said, want := range map[pb.Reason]pb.Reason{revoked: revoked, stale: stale, malformed: stale, none: stale} {
			s.expectCalls(t, 1)
			call := <-s.reported
			hubtest.Equal(t, len(call.delegations) == 1 && proto.Equal(call.delegations[0], hub.Delegation), true)
			call.say(said, 2)
			message, err := s.Verify(t.Context(), proof, body, expect)
			hubtest.Equal(t, reason(message, err), want)
			hubtest.Fails(t, err, "says the server")
			hubtest.Equal(t, judge(s, hub, time.Now(), Expect{ReceivedAt: time.Now()}), want)
			time.Sleep(2*time.Second - 1)
			s.expectCalls(t, 0)
			time.Sleep(time.Nanosecond)
		}
		(<-s.reported).say(accepted, 2)
		hubtest.Equal(t, reason(s.Verify(t.Context(), proof, body, expect)), accepted)
	})
}

func TestReportFirstNeedsAReportSentWithinAMinute(t *testing.T) {
	reporting(t, func(t *testing.T, s *script, hub hubtest.Hub) {
		first := &pb.Heartbeat{ReportFirst: true}
		s.beat(0, first)
		s.expect(t, hub, stale)
		s.beat(5*time.Second, first)
		s.expect(t, hub, stale)
		(<-s.reported).say(accepted, 3600)
		s.beat(55*time.Second, first)
		s.expect(t, hub, accepted)
		s.expectCalls(t, 0)
		s.beat(time.Second, first)
		s.expect(t, hub, stale)
		s.expectCalls(t, 1)
		s.beat(0, new(pb.Heartbeat))
		s.expect(t, hub, accepted)
	})
}

func TestAFollowerWithNoTokenReportsNothing(t *testing.T) {
	hub := simulatedHub()
	scripted(t, FollowConfig{}, func(t *testing.T, s *script) {
		hubtest.Equal(t, (<-s.requests).Reports, false)
		s.beat(0, new(pb.Heartbeat))
		s.expect(t, hub, accepted)
		s.beat(0, &pb.Heartbeat{ReportFirst: true})
		s.expect(t, hub, stale)
		s.expectCalls(t, 0)
	})
}

func TestFailedReportsAreRepeatedWithBackoff(t *testing.T) {
	reporting(t, func(t *testing.T, s *script, hub hubtest.Hub) {
		s.expect(t, hub, accepted)
		start := time.Now()
		for range 7 {
			(<-s.reported).fail(codes.Unavailable)
			s.expect(t, hub, accepted)
		}
		hubtest.Equal(t, time.Since(start) > time.Second, true)
		(<-s.reported).answer <- new(pb.ReportDelegationsResponse)
		synctest.Wait()
		hubtest.Fails(t, s.State().LastError, "0 reports came for 1")
		(<-s.reported).say(revoked, 30)
		s.expect(t, hub, revoked)
		hubtest.Check(t, s.reports.lastFailure())
	})
}

func TestAReleasedServerIsAskedOnceForEachStream(t *testing.T) {
	log := hubtest.CaptureLog(t)
	reporting(t, func(t *testing.T, s *script, hub hubtest.Hub) {
		s.expect(t, hub, accepted)
		for range 2 {
			(<-s.reported).fail(codes.Unimplemented)
			s.expect(t, simulatedHub(), accepted)
			s.beat(time.Minute, new(pb.Heartbeat))
			s.expectCalls(t, 0)
			s.say(nil)
			<-s.requests
			s.expectCalls(t, 1)
		}
	})
	hubtest.Equal(t, strings.Count(log.String(), "takes no reports"), 1)
}

func note(r *reports, number, size int, expiresAt time.Time) {
	message := &core.Admissible{Delegation: &pb.Envelope{Payload: make([]byte, size)}, DelegationExpiresAt: expiresAt.Unix()}
	binary.BigEndian.PutUint32(message.DelegationID[:], uint32(number))
	r.check(message, r.now())
}

// drain answers every call that is due, and returns their requests.
func drain(r *reports) (calls []*pb.ReportDelegationsRequest) {
	for batch, _ := r.due(); len(batch) > 0; batch, _ = r.due() {
		request, answer := new(pb.ReportDelegationsRequest), &pb.ReportDelegationsResponse{AgainInSeconds: 30}
		for _, n := range batch {
			request.Delegations = append(request.Delegations, n.envelope)
			answer.Reports = append(answer.Reports, &pb.DelegationReport{Reason: accepted})
		}
		r.record(batch, r.now(), answer)
		calls = append(calls, request)
	}
	return calls
}

func TestReportsAreBoundedInNumberAndSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		small, large := newReports(time.Now), newReports(time.Now)
		for i := range 10_500 {
			note(small, i, 1, epoch)
		}
		calls := drain(small)
		hubtest.Equal(t, len(calls), 10)
		hubtest.Equal(t, len(calls[0].Delegations), 1000)

		for i := range 100 {
			note(large, i, 16<<10, epoch)
		}
		calls = drain(large)
		hubtest.Equal(t, len(calls), 4)
		hubtest.Equal(t, proto.Size(calls[0]) <= 512<<10, true)
	})
}

func TestExpiredAndUnusedDelegationsAreDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newReports(time.Now)
		note(r, 1, 1, time.Now().Add(time.Hour))
		note(r, 2, 1, epoch)
		// A stored message's delegation may have expired before it is first met.
		note(r, 3, 1, time.Now().Add(-time.Hour))
		for _, want := range []int{3, 1} {
			hubtest.Equal(t, len(drain(r)[0].Delegations), want)
			time.Sleep(12 * time.Hour)
		}
		hubtest.Equal(t, len(drain(r)), 0)
		hubtest.Equal(t, r.noted.Len(), 0)
	})
}
