package hubkeygrpc

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/hubkeytest"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const (
	getChain = pb.RecordService_GetChain_FullMethodName
	// A page size, an unknown field and then the DID "tea": an order that no encoder would choose.
	unusual = "\x10\x05\x78\x01\x0a\x03tea"
)

var hub = hubkeytest.NewHub()

type service struct {
	pb.UnimplementedRecordServiceServer
}

func (service) GetChain(ctx context.Context, request *pb.GetChainRequest) (*pb.GetChainResponse, error) {
	if Sender(ctx) == nil {
		return &pb.GetChainResponse{NextPageToken: "nobody"}, nil
	}
	return &pb.GetChainResponse{NextPageToken: Sender(ctx).Hub + " " + request.Did}, nil
}

func (service) Watch(_ *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	return stream.Send(new(pb.WatchResponse))
}

func newGuard(t *testing.T, config Config) *Guard {
	config.Expect.AnyTrustedHub = true
	g, err := NewGuard(hub.Verifier(hubtest.Audience), config)
	hubtest.Check(t, err)
	return g
}

func serve(t *testing.T, options ...grpc.ServerOption) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	hubtest.Check(t, err)
	server := grpc.NewServer(options...)
	pb.RegisterRecordServiceServer(server, service{})
	go server.Serve(listener)
	t.Cleanup(func() {
		server.GracefulStop()
		justDecoded.Range(func(message, _ any) bool {
			t.Errorf("the digest of %v was left behind", message)
			return true
		})
	})
	return listener.Addr().String()
}

// dial signs with the signer, if there is one.
func dial(t *testing.T, address string, signer Signer) pb.RecordServiceClient {
	options := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}
	if signer != nil {
		sign, err := UnaryClientInterceptor(signer, hubtest.Audience)
		hubtest.Check(t, err)
		options = append(options, grpc.WithUnaryInterceptor(sign))
	}
	conn, err := grpc.NewClient(address, options...)
	hubtest.Check(t, err)
	t.Cleanup(func() { conn.Close() })
	return pb.NewRecordServiceClient(conn)
}

func outcome(err error) string {
	return fmt.Sprint(status.Code(err), " ", status.Convert(err).Message())
}

func call(ctx context.Context, client pb.RecordServiceClient, did string, options ...grpc.CallOption) string {
	response, err := client.GetChain(ctx, &pb.GetChainRequest{Did: did}, options...)
	return outcome(err) + response.GetNextPageToken()
}

func sending(message string) grpc.CallOption {
	return grpc.ForceCodecV2(encoded{encoding.GetCodecV2("proto"), mem.BufferSlice{mem.SliceBuffer(message)}})
}

// withProof spells the binding out, so that client and server cannot share a mistake.
func withProof(ctx context.Context, t *testing.T, method, message string) context.Context {
	frame := append([]byte{0, 0, 0, 0, byte(len(message))}, message...)
	signed, err := hub.Sign(ctx, fmt.Appendf(nil, "hubkey-http-v1\nPOST\n%s\n%x", method, sha256.Sum256(frame)), hubtest.Audience, "hubkey-http-v1")
	hubtest.Check(t, err)
	return metadata.AppendToOutgoingContext(ctx, "hubkey-proof", signed.Proof)
}

func TestSignedCallsPass(t *testing.T) {
	client := dial(t, serve(t, newGuard(t, Config{}).ServerOptions()...), hub)
	var calls sync.WaitGroup
	for i := range 40 {
		did := strings.Repeat("x", i*3000)
		calls.Go(func() { hubtest.Equal(t, call(t.Context(), client, did) == "OK "+hub.DID()+" "+did, true) })
	}
	calls.Wait()
	want := "OK " + hub.DID() + " tea"
	hubtest.Equal(t, call(t.Context(), client, "tea", grpc.UseCompressor(gzip.Name)), want)
	hubtest.Equal(t, call(t.Context(), client, "", sending(unusual)), want)
	hubtest.Equal(t, call(withProof(t.Context(), t, getChain, "forwarded"), client, "tea"), want)
}

func TestTheProofCoversTheMethodAndTheVeryBytes(t *testing.T) {
	client := dial(t, serve(t, newGuard(t, Config{}).ServerOptions()...), nil)
	const mismatch, malformed = "Unauthenticated REASON_BODY_MISMATCH", "Unauthenticated REASON_MALFORMED"
	ctx := withProof(t.Context(), t, getChain, unusual)
	hubtest.Equal(t, call(ctx, client, "", sending("\x0a\x03tea\x10\x05\x78\x01")), mismatch)
	hubtest.Equal(t, call(withProof(t.Context(), t, pb.RecordService_Resolve_FullMethodName, unusual), client, "", sending(unusual)), mismatch)
	hubtest.Equal(t, call(t.Context(), client, "tea"), malformed)
	hubtest.Equal(t, call(withProof(ctx, t, getChain, unusual), client, "", sending(unusual)), malformed)
	hubtest.Equal(t, call(ctx, client, "", sending(unusual)), "OK "+hub.DID()+" tea")
	hubtest.Equal(t, call(ctx, client, "", sending(unusual)), "Unauthenticated REASON_REPLAYED")
}

func TestMessagesOverTheLimitAreTurnedAway(t *testing.T) {
	client := dial(t, serve(t, newGuard(t, Config{MaxBody: 10}).ServerOptions()...), hub)
	hubtest.Equal(t, call(t.Context(), client, "tea"), "OK "+hub.DID()+" tea")
	hubtest.Equal(t, call(t.Context(), client, "teas"), "ResourceExhausted BODY_TOO_LARGE")
}

func TestOnlyExemptMethodsStreamOrGoUnsigned(t *testing.T) {
	log := hubtest.CaptureLog(t)
	watch := func(client pb.RecordServiceClient) string {
		stream, err := client.Watch(withProof(t.Context(), t, pb.RecordService_Watch_FullMethodName, ""), new(pb.WatchRequest))
		hubtest.Check(t, err)
		_, err = stream.Recv()
		return outcome(err)
	}
	client := dial(t, serve(t, newGuard(t, Config{ExemptMethods: []string{getChain}}).ServerOptions()...), nil)
	hubtest.Equal(t, call(t.Context(), client, "tea"), "OK nobody")
	hubtest.Equal(t, watch(client), "Unauthenticated REASON_MALFORMED")
	hubtest.Equal(t, strings.Count(log.String(), "may stream"), 1)

	exempt := Config{ExemptMethods: []string{pb.RecordService_Watch_FullMethodName}}
	hubtest.Equal(t, watch(dial(t, serve(t, newGuard(t, exempt).ServerOptions()...), nil)), "OK ")
	_, err := NewGuard(hub.Verifier(""), Config{ExemptMethods: []string{"/hubkey.v1.RecordService/*"}})
	hubtest.Fails(t, err, "ExemptMethods")
}

func TestWithoutTheExactBytesThereIsNoVerdict(t *testing.T) {
	g := newGuard(t, Config{})
	replacing := grpc.UnaryInterceptor(func(ctx context.Context, _ any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		return next(ctx, &pb.GetChainRequest{Did: "gin"})
	})
	for _, options := range [][]grpc.ServerOption{
		{grpc.UnaryInterceptor(g.Unary)},
		append(g.ServerOptions(), grpc.ForceServerCodecV2(encoding.GetCodecV2("proto"))),
		append(g.ServerOptions(), replacing),
	} {
		log := hubtest.CaptureLog(t)
		hubtest.Equal(t, call(t.Context(), dial(t, serve(t, options...), hub), "tea"), "Unavailable NO_VERDICT")
		hubtest.Equal(t, strings.Count(log.String(), "Guard.ServerOptions"), 1)
	}
}

func TestGuardsStack(t *testing.T) {
	outer := newGuard(t, Config{})
	twice := append(outer.ServerOptions(), outer.ServerOptions()...)
	hubtest.Equal(t, call(t.Context(), dial(t, serve(t, twice...), hub), "tea"), "OK "+hub.DID()+" tea")
	stricter := append(outer.ServerOptions(), grpc.ChainUnaryInterceptor(newGuard(t, Config{BlockedHubs: []string{hub.DID()}}).Unary))
	hubtest.Equal(t, call(t.Context(), dial(t, serve(t, stricter...), hub), "tea"), "Unauthenticated REASON_BLOCKED")
}

func TestServerSignsAndVerifiesCalls(t *testing.T) {
	server := hubtest.Start(t)
	owner := server.Claim()
	connect := func(token hubkey.Option) *hubkey.Client {
		client, err := hubkey.NewClient(server.Invite, token, hubkey.WithTimeout(hubtest.Patience))
		hubtest.Check(t, err)
		t.Cleanup(func() { client.Close() })
		return client
	}
	g, err := NewGuard(connect(hubkey.WithTokenFile(server.File("verify.token"))), Config{Expect: hubkey.Expect{Audience: hubtest.Audience, Hub: owner.DID}})
	hubtest.Check(t, err)
	address := serve(t, append(g.ServerOptions(), g.ServerOptions()...)...)
	hubtest.Equal(t, call(t.Context(), dial(t, address, connect(hubkey.WithTokenFile(server.File("sign.token")))), "tea"), "OK "+owner.DID+" tea")
	hubtest.Equal(t, call(t.Context(), dial(t, address, hub), "tea"), "Unauthenticated REASON_WRONG_HUB")
	unsigned := call(t.Context(), dial(t, address, connect(hubkey.WithToken("wrong"))), "tea")
	hubtest.Equal(t, strings.HasPrefix(unsigned, "Unavailable hubkeygrpc: cannot sign"), true)
}
