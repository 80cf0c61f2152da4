package hubkey

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

// faultyServer gives the answers that a real server would not.
type faultyServer struct {
	pb.UnimplementedVerificationServiceServer
	pb.UnimplementedCertificateServiceServer
	verify     func(context.Context) (*pb.VerifyResponse, error)
	possession func(challenge []byte) *pb.Envelope
}

func (s *faultyServer) Verify(ctx context.Context, _ *pb.VerifyRequest) (*pb.VerifyResponse, error) {
	return s.verify(ctx)
}

func (s *faultyServer) VerifyBatch(context.Context, *pb.VerifyBatchRequest) (*pb.VerifyBatchResponse, error) {
	return new(pb.VerifyBatchResponse), nil
}

func (s *faultyServer) PrepareRotation(_ context.Context, r *pb.PrepareRotationRequest) (*pb.PrepareRotationResponse, error) {
	return &pb.PrepareRotationResponse{Offer: &pb.KeyOffer{Possession: s.possession(r.Challenge)}}, nil
}

func (s *faultyServer) connect(t *testing.T, options ...Option) *Client {
	server := grpc.NewServer()
	pb.RegisterVerificationServiceServer(server, s)
	pb.RegisterCertificateServiceServer(server, s)
	return connect(t, listen(t, server), options...)
}

func TestFailedVerifyIsNotRepeatedAndPrintsSafely(t *testing.T) {
	var calls atomic.Int32
	client := (&faultyServer{verify: func(context.Context) (*pb.VerifyResponse, error) {
		calls.Add(1)
		return nil, status.Error(codes.Unavailable, "Zoë\x1b[2J\n\u202e")
	}}).connect(t, WithToken("secret"))
	message, err := client.Verify(t.Context(), "", body, Expect{})
	hubtest.Equal(t, reason(message, err), none)
	hubtest.Equal(t, calls.Load(), 1)
	hubtest.Fails(t, err, `Zoë\x1b[2J\n\u202e`)
	hubtest.Equal(t, strings.Contains(fmt.Sprintf("%+v %#v", client, client), "secret"), false)
}

func TestCallsHaveADeadline(t *testing.T) {
	client := (&faultyServer{verify: func(ctx context.Context) (*pb.VerifyResponse, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	}}).connect(t, WithTimeout(20*time.Millisecond))
	_, err := client.Verify(t.Context(), "", body, Expect{})
	hubtest.Equal(t, status.Code(err), codes.DeadlineExceeded)
}

func TestALostConnectionIsUnavailable(t *testing.T) {
	server, faulty := grpc.NewServer(), new(faultyServer)
	pb.RegisterVerificationServiceServer(server, faulty)
	relay := hubtest.NewRelay(t, &hubtest.Server{HostPort: listen(t, server)})
	faulty.verify = func(context.Context) (*pb.VerifyResponse, error) {
		relay.PointAt(nil)
		return &pb.VerifyResponse{Reason: malformed}, nil
	}
	message, err := connect(t, relay.HostPort).Verify(t.Context(), "", body, Expect{})
	hubtest.Equal(t, reason(message, err), none)
	hubtest.Equal(t, status.Code(err), codes.Unavailable)
}

func TestIncoherentAnswersAreNoVerdict(t *testing.T) {
	did, id := hubtest.NewKey().DID, make([]byte, 32)
	for _, response := range []*pb.VerifyResponse{
		{Accepted: true, Reason: revoked, HubDid: did, Key: did, MessageId: id},
		{Reason: accepted, HubDid: did, Key: did, MessageId: id},
		{Accepted: true, Reason: accepted, Key: did, MessageId: id},
		{Accepted: true, Reason: accepted, HubDid: did, Key: did},
	} {
		client := (&faultyServer{verify: func(context.Context) (*pb.VerifyResponse, error) { return response, nil }}).connect(t)
		hubtest.Equal(t, reason(client.Verify(t.Context(), "", body, Expect{})), none)
	}
	_, err := new(faultyServer).connect(t).VerifyBatch(t.Context(), []*pb.VerifyRequest{nil})
	hubtest.Fails(t, err, "0 verdicts came for 1 messages")
}

func TestRotationNeedsAFreshProofOfPossession(t *testing.T) {
	hub := hubtest.NewHub(epoch)
	answer := func(challenge []byte, signer hubtest.Key) *pb.Envelope {
		return hubtest.Seal("key-possession", &pb.KeyPossession{HubDid: hub.DID, Key: hub.Key.DID, Challenge: challenge}, signer)
	}
	for cause, possession := range map[string]func([]byte) *pb.Envelope{
		"payload type":      func([]byte) *pb.Envelope { return nil },
		"another challenge": func([]byte) *pb.Envelope { return answer(make([]byte, 32), hub.Key) },
		"not signed by":     func(challenge []byte) *pb.Envelope { return answer(challenge, hubtest.NewKey()) },
	} {
		_, _, err := (&faultyServer{possession: possession}).connect(t).PrepareRotation(t.Context(), hub.DID)
		hubtest.Fails(t, err, cause)
	}
}
