package hubkey

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"testing"
	"time"

	"google.golang.org/grpc"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const (
	none      = pb.Reason_REASON_UNSPECIFIED
	accepted  = pb.Reason_REASON_ACCEPTED
	malformed = pb.Reason_REASON_MALFORMED
	replayed  = pb.Reason_REASON_REPLAYED
	revoked   = pb.Reason_REASON_KEY_REVOKED
	stale     = pb.Reason_REASON_STALE
	unproven  = pb.Reason_REASON_OWNERSHIP_UNPROVEN
	untrusted = pb.Reason_REASON_UNTRUSTED
)

var (
	body  = []byte("two coffees")
	epoch = time.Unix(1_800_000_000, 0)
)

// reason reads the result of a Verify, and panics if that is not exactly one kind of outcome.
func reason(message *Message, err error) pb.Reason {
	var refused *RefusedError
	isRefusal := errors.As(err, &refused)
	switch noVerdict := errors.Is(err, ErrNoVerdict); {
	case message != nil && err == nil:
		return accepted
	case message == nil && isRefusal && !noVerdict:
		return refused.Reason
	case message == nil && noVerdict && !isRefusal:
		return none
	}
	panic(errors.Join(errors.New("an ambiguous outcome"), err))
}

// judge has the hub sign a new message, and returns its verdict.
func judge(verifier Verifier, hub hubtest.Hub, now time.Time, expect Expect) pb.Reason {
	expect.Audience, expect.AnyTrustedHub = hubtest.Audience, true
	return reason(verifier.Verify(context.Background(), hub.Prove(body, "", now), body, expect))
}

// TestMain silences the warnings that these tests provoke.
func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

// listen serves on loopback until the test ends.
func listen(t *testing.T, server *grpc.Server) (hostPort string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	hubtest.Check(t, err)
	go server.Serve(listener)
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func connect(t *testing.T, address string, options ...Option) *Client {
	t.Helper()
	client, err := NewClient(address, append([]Option{WithTimeout(hubtest.Patience)}, options...)...)
	hubtest.Check(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func follow(t *testing.T, client *Client, local LocalConfig, config FollowConfig) *Follower {
	t.Helper()
	local.AcceptUnknownHubs = true
	follower, err := client.Follow(local, config)
	hubtest.Check(t, err)
	t.Cleanup(func() { follower.Close() })
	return follower
}

func waitReady(t *testing.T, follower *Follower) error {
	ctx, cancel := context.WithTimeout(t.Context(), hubtest.Patience)
	defer cancel()
	return follower.WaitReady(ctx)
}
