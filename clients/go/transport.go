package hubkey

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

// A batch of verdicts, or the evidence about a hub, can be larger than gRPC's usual 4 MiB.
const maxResponse = 64 << 20

// dialer makes connections to one server. Each connects on first use.
type dialer func() (*grpc.ClientConn, error)

func newDialer(text string, s settings) (dialer, error) {
	server, err := parseAddress(text)
	if err != nil {
		return nil, err
	}
	dialOptions := []grpc.DialOption{
		// grpc-go still repeats a call that never left, or that the server declares unprocessed.
		// Neither can have spent a nonce.
		grpc.WithDisableRetry(),
		grpc.WithDisableServiceConfig(),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: firstPause, Multiplier: 2, Jitter: 0.2, MaxDelay: 4 * time.Second},
			MinConnectTimeout: 10 * time.Second,
		}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 20 * time.Second, Timeout: 10 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponse)),
		grpc.WithUnaryInterceptor(withDeadline(s.timeout)),
	}
	switch {
	case server.tls:
		secure := credentials.NewTLS(tlsConfig(server.pin, s))
		dialOptions = append(dialOptions, grpc.WithTransportCredentials(secure))
	case s.roots != nil || s.certificates != nil:
		return nil, errors.New("the address is plaintext, so it cannot use a certificate; start it with https://")
	default:
		dialOptions = append(dialOptions, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	}
	if s.token != nil {
		dialOptions = append(dialOptions, grpc.WithPerRPCCredentials(s.token), grpc.WithChainUnaryInterceptor(s.token.repeatIfRenewed))
	}
	return func() (*grpc.ClientConn, error) {
		return grpc.NewClient("passthrough:///"+server.hostPort, dialOptions...)
	}, nil
}

// tlsConfig lets a pin alone decide where there is one, whatever names and dates the certificate has.
func tlsConfig(pin []byte, s settings) *tls.Config {
	config := &tls.Config{RootCAs: s.roots, Certificates: s.certificates}
	if pin != nil {
		// This skips the chain only. The handshake still proves that the server holds the key.
		config.InsecureSkipVerify = true
		config.VerifyConnection = func(state tls.ConnectionState) error {
			presented := sha256.Sum256(state.PeerCertificates[0].RawSubjectPublicKeyInfo)
			if !bytes.Equal(presented[:], pin) {
				return errors.New("the server's certificate does not match the pin in its address")
			}
			return nil
		}
	}
	return config
}

func withDeadline(timeout time.Duration) grpc.UnaryClientInterceptor {
	return func(ctx context.Context, method string, request, response any,
		conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		if _, ok := ctx.Deadline(); !ok {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, timeout)
			defer cancel()
		}
		return printableStatus(invoke(ctx, method, request, response, conn, options...))
	}
}

// printableStatus makes a server's error safe to print.
func printableStatus(err error) error {
	if err == nil {
		return nil
	}
	wire := status.Convert(err).Proto()
	wire.Message = printable(wire.Message)
	return status.ErrorProto(wire)
}
