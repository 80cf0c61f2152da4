package hubkeygrpc

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/guard"
)

var (
	fullMethodName = regexp.MustCompile(`^/[^/*\s]+/[^/*\s]+$`)
	errTooLarge    = errors.New("hubkey: the message is over the limit")
)

// Config holds the settings of [NewGuard].
type Config struct {
	// Expect is required of every call. Its Purpose is set by this package.
	Expect hubkey.Expect
	// BlockedHubs is a deny-list, as DIDs. It beats every kind of trust.
	BlockedHubs []string
	// ExemptMethods need no proof, and only they may stream. Each is a full name, such as
	// "/grpc.health.v1.Health/Check".
	ExemptMethods []string
	// MaxBody bounds the message with its 5 bytes of framing. The default is 1 MiB. gRPC applies
	// its own limit first.
	MaxBody int64
	// Codec encodes and decodes all of the server's messages. The default is gRPC's for protobuf.
	Codec encoding.CodecV2
	// OnError, if set, is told why a call was turned away. The sender learns only the reason's name.
	OnError func(ctx context.Context, fullMethod string, err error)
}

// Guard passes on only the calls that a verifier accepts. Their handlers can call [Sender].
//
// A refusal is UNAUTHENTICATED with the reason's name, and a message over the limit
// RESOURCE_EXHAUSTED. No verdict is UNAVAILABLE, and its cause goes to the default logger of
// [log/slog]. Guards stack: the first spends the nonce, and each applies its own settings.
type Guard struct {
	guard  *guard.Guard
	config Config
}

// NewGuard checks the settings. Install the guard with [Guard.ServerOptions].
func NewGuard(verifier hubkey.Verifier, config Config) (*Guard, error) {
	config.ExemptMethods = slices.Clone(config.ExemptMethods)
	for _, method := range config.ExemptMethods {
		if !fullMethodName.MatchString(method) {
			return nil, fmt.Errorf("hubkeygrpc: ExemptMethods: %q is not of the form /package.Service/Method", method)
		}
	}
	if config.Codec == nil {
		config.Codec = encoding.GetCodecV2(proto.Name)
	}
	if config.Codec == nil {
		return nil, errors.New(`hubkeygrpc: Codec is required, since the codec registered as "proto" is no CodecV2`)
	}
	g, err := guard.New(verifier, config.Expect, config.BlockedHubs, config.MaxBody)
	if err != nil {
		return nil, fmt.Errorf("hubkeygrpc: %w", err)
	}
	return &Guard{g, config}, nil
}

// ServerOptions are for [grpc.NewServer]. They add the interceptors for unary and streaming calls,
// and the codec that hashes each message as it arrives. If a later option forces another codec,
// calls get no verdict.
func (g *Guard) ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.ForceServerCodecV2(hashingCodec{g.config.Codec}),
		grpc.StatsHandler(collector{}),
		grpc.ChainUnaryInterceptor(g.Unary),
		grpc.ChainStreamInterceptor(g.stream),
	}
}

// Unary is the interceptor alone, for a stricter guard on some methods of a server that has the
// [Guard.ServerOptions] of another. On any other server it gives no verdict.
func (g *Guard) Unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if slices.Contains(g.config.ExemptMethods, info.FullMethod) {
		return handler(ctx, request)
	}
	accepted, err := g.check(ctx, info.FullMethod, request)
	if err != nil {
		return nil, g.turnAway(ctx, info.FullMethod, err)
	}
	return handler(accepted, request)
}

// Sender returns the facts about the call's proof. It is nil outside a guard, and in an exempt method.
func Sender(ctx context.Context) *hubkey.Message {
	return guard.Sender(ctx)
}

func (g *Guard) stream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	if slices.Contains(g.config.ExemptMethods, info.FullMethod) {
		return handler(server, stream)
	}
	const why = "no proof can cover a stream, so only ExemptMethods may stream"
	slog.WarnContext(stream.Context(), "hubkey: refused: "+why, "target", fmt.Sprintf("%.400s", info.FullMethod))
	return g.turnAway(stream.Context(), info.FullMethod, guard.Malformed(why))
}

func (g *Guard) check(ctx context.Context, method string, request any) (context.Context, error) {
	proof, err := guard.OneProof(metadata.ValueFromIncomingContext(ctx, MetadataKey))
	if err != nil {
		return nil, err
	}
	arrived := arrivalOf(ctx, request)
	if arrived == nil {
		return nil, fmt.Errorf("%w: the bytes of the body are not known: the server lacks Guard.ServerOptions, "+
			"another codec is forced, or an earlier interceptor replaced the message", hubkey.ErrNoVerdict)
	}
	if arrived.size > g.guard.MaxBody {
		return nil, fmt.Errorf("%w of %d bytes", errTooLarge, g.guard.MaxBody)
	}
	return g.guard.Check(ctx, proof, bind(method, arrived.digest))
}

func (g *Guard) turnAway(ctx context.Context, method string, err error) error {
	if g.config.OnError != nil {
		g.config.OnError(ctx, method, err)
	}
	if errors.Is(err, errTooLarge) {
		return status.Error(codes.ResourceExhausted, guard.TooLarge)
	}
	if answer := guard.Answer(ctx, http.MethodPost, method, err); answer != guard.NoVerdict {
		return status.Error(codes.Unauthenticated, answer)
	}
	return status.Error(codes.Unavailable, guard.NoVerdict)
}
