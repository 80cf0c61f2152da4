package hubkey

import (
	"context"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func TestARefusedTokenIsReadAgain(t *testing.T) {
	server, hub := hubtest.Start(t, "--tls"), hubtest.NewHub(time.Now())
	path := filepath.Join(t.TempDir(), "token")
	hubtest.Check(t, os.WriteFile(path, []byte("outdated"), 0o600))
	t.Setenv("HUBKEY_SERVER", server.Invite+"\n")
	t.Setenv("HUBKEY_TOKEN_FILE", path)
	client, err := NewClientFromEnv(WithTimeout(hubtest.Patience))
	hubtest.Check(t, err)
	defer client.Close()
	hubtest.Equal(t, judge(client, hub, time.Now(), Expect{Hub: hub.DID}), none)

	hubtest.Check(t, os.Rename(server.File("verify.token"), path))
	hubtest.Equal(t, judge(client, hub, time.Now(), Expect{Hubs: []string{hubtest.NewKey().DID, hub.DID}}), accepted)
}

// pickyServer takes one token, on streams too.
type pickyServer struct {
	pb.UnimplementedRecordServiceServer
	pb.UnimplementedWitnessServiceServer
	wanted atomic.Value
}

func (s *pickyServer) admit(ctx context.Context) error {
	if metadata.ValueFromIncomingContext(ctx, "authorization")[0] != "Bearer "+s.wanted.Load().(string) {
		return status.Error(codes.Unauthenticated, "the token is unknown")
	}
	return nil
}

func (s *pickyServer) Watch(_ *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	if err := s.admit(stream.Context()); err != nil {
		return err
	}
	stream.Send(&pb.WatchResponse{Heartbeat: new(pb.Heartbeat)})
	<-stream.Context().Done()
	return nil
}

func (s *pickyServer) ReportDelegations(ctx context.Context, _ *pb.ReportDelegationsRequest) (*pb.ReportDelegationsResponse, error) {
	return &pb.ReportDelegationsResponse{Reports: []*pb.DelegationReport{{Reason: revoked}}}, s.admit(ctx)
}

func TestAFollowerReadsARefusedTokenAgain(t *testing.T) {
	picky, path, hub := new(pickyServer), filepath.Join(t.TempDir(), "token"), hubtest.NewHub(time.Now())
	rotate := func(token string) {
		hubtest.Check(t, os.WriteFile(path, []byte(token), 0o600))
		picky.wanted.Store(token)
	}
	server := grpc.NewServer()
	pb.RegisterRecordServiceServer(server, picky)
	pb.RegisterWitnessServiceServer(server, picky)
	rotate("first")
	client := connect(t, listen(t, server), WithTokenFile(path))

	rotate("second")
	follower := follow(t, client, LocalConfig{}, FollowConfig{MaxStaleness: NoStalenessLimit})
	hubtest.Check(t, waitReady(t, follower))
	rotate("third")
	hubtest.Eventually(t, revoked, func() pb.Reason { return judge(follower, hub, time.Now(), Expect{}) })
}

func TestACallIsRepeatedOnlyForANewTokenAndOnlyOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	hubtest.Check(t, os.WriteFile(path, []byte("first"), 0o600))
	var calls atomic.Int32
	client := (&faultyServer{verify: func(context.Context) (*pb.VerifyResponse, error) {
		call := calls.Add(1)
		if call > 1 {
			os.WriteFile(path, []byte{'a' + byte(call)}, 0o600)
		}
		if call > 3 {
			return nil, status.Error(codes.Unavailable, "")
		}
		return nil, status.Error(codes.Unauthenticated, "")
	}}).connect(t, WithTokenFile(path))
	for _, want := range []int32{1, 3, 4} {
		hubtest.Equal(t, judge(client, hubtest.NewHub(epoch), epoch, Expect{}), none)
		hubtest.Equal(t, calls.Load(), want)
	}
}
