package hubkey

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

// Client is a connection to a hubkeyd. It is safe for concurrent use, and never repeats a call
// that the server may have processed. [google.golang.org/grpc/status.Code] gives the code of a
// failed call.
type Client struct {
	conn *grpc.ClientConn
	dial dialer
	// Nil for a client that has none.
	token *token
	asker *asker
}

// Signed is a signed message's proof, to send beside its body.
type Signed struct {
	// Proof is the "hk1." text.
	Proof string
	// ID is the record ID of the message's envelope.
	ID [32]byte
	// Hub is the DID of the hub that speaks.
	Hub string
	// ExpiresAt is when the message runs out.
	ExpiresAt time.Time
}

// NewClient makes a client, which connects on first use.
//
// The address is https://host:port, with #sha256=<pin> behind it in the invite that hubkeyd
// prints. Plaintext http:// is for loopback alone. A bare host:port is plaintext on loopback and
// TLS elsewhere, as the server's own default is.
func NewClient(address string, options ...Option) (*Client, error) {
	s := settings{timeout: defaultTimeout}
	for _, option := range options {
		if err := option(&s); err != nil {
			return nil, fmt.Errorf("hubkey: %w", err)
		}
	}
	dial, err := newDialer(address, s)
	if err != nil {
		return nil, fmt.Errorf("hubkey: %w", err)
	}
	conn, err := dial()
	if err != nil {
		return nil, fmt.Errorf("hubkey: %w", err)
	}
	return &Client{conn, dial, s.token, new(asker)}, nil
}

// NewClientFromEnv is [NewClient] for the invite in HUBKEY_SERVER and the token in the file that
// HUBKEY_TOKEN_FILE names. Both are required.
func NewClientFromEnv(options ...Option) (*Client, error) {
	address, path := strings.TrimSpace(os.Getenv("HUBKEY_SERVER")), os.Getenv("HUBKEY_TOKEN_FILE")
	if address == "" {
		return nil, errors.New("hubkey: HUBKEY_SERVER is not set; it takes the invite that hubkeyd prints")
	}
	if _, err := parseAddress(address); err != nil {
		return nil, fmt.Errorf("hubkey: HUBKEY_SERVER: %w", err)
	}
	if path == "" {
		return nil, errors.New("hubkey: HUBKEY_TOKEN_FILE is not set; it takes the path of a file such as verify.token")
	}
	withToken := func(s *settings) error {
		if err := WithTokenFile(path)(s); err != nil {
			return fmt.Errorf("HUBKEY_TOKEN_FILE: %w", err)
		}
		return nil
	}
	return NewClient(address, append([]Option{withToken}, options...)...)
}

// Close ends the connection, and the calls in flight.
func (c *Client) Close() error {
	return c.conn.Close()
}

// Conn serves the generated stubs, for the RPCs that have no method here. Their calls carry the
// client's token and, streams aside, its deadline.
func (c *Client) Conn() grpc.ClientConnInterface {
	return c.conn
}

// Sign has the server sign a body for an audience, valid for 60 seconds. Only a digest is sent.
func (c *Client) Sign(ctx context.Context, body []byte, audience, purpose string) (*Signed, error) {
	return c.SignRequest(ctx, &pb.SignRequest{Content: &pb.SignRequest_Body{Body: body}, Audience: audience, Purpose: purpose})
}

// SignRequest is [Client.Sign] with every field open to the caller, such as the lifetime or a
// digest that was computed from a stream.
func (c *Client) SignRequest(ctx context.Context, request *pb.SignRequest) (*Signed, error) {
	if content, ok := request.GetContent().(*pb.SignRequest_Body); ok {
		request = shallowCopy(request)
		request.Content = &pb.SignRequest_BodySha256{BodySha256: digest(content.Body)}
	}
	response, err := pb.NewSigningServiceClient(c.conn).Sign(ctx, request)
	if err != nil {
		return nil, fmt.Errorf("hubkey: sign: %w", err)
	}
	if _, err := core.ParseDID(response.HubDid); err != nil || len(response.MessageId) != sha256.Size {
		return nil, errors.New("hubkey: sign: the server's answer has a bad ID or DID")
	}
	return &Signed{
		Proof:     response.Proof,
		ID:        [32]byte(response.MessageId),
		Hub:       response.HubDid,
		ExpiresAt: time.Unix(response.ExpiresAt, 0),
	}, nil
}

// Resolve says where a hub is and which keys speak for it, on the server's word.
func (c *Client) Resolve(ctx context.Context, did string) (*pb.ResolveResponse, error) {
	response, err := pb.NewRecordServiceClient(c.conn).Resolve(ctx, &pb.ResolveRequest{Did: did})
	if err != nil {
		return nil, fmt.Errorf("hubkey: resolve: %w", err)
	}
	return response, nil
}

// PrepareRotation has the server of a hub offer its next key, and checks with a fresh challenge
// that the server holds it. It returns the DID for the owner to delegate to; the rest of the
// offer is the server's word. It needs an admin token, and is safe to repeat.
func (c *Client) PrepareRotation(ctx context.Context, hub string) (key string, offer *pb.KeyOffer, err error) {
	hubDID, err := core.ParseDID(hub)
	if err != nil {
		return "", nil, fmt.Errorf("hubkey: prepare rotation: %w", err)
	}
	request := &pb.PrepareRotationRequest{Challenge: make([]byte, 32)}
	rand.Read(request.Challenge)
	response, err := pb.NewCertificateServiceClient(c.conn).PrepareRotation(ctx, request)
	if err != nil {
		return "", nil, fmt.Errorf("hubkey: prepare rotation: %w", err)
	}
	offered, err := core.CheckPossession(response.Offer.GetPossession(), hubDID, request.Challenge)
	if err != nil {
		return "", nil, fmt.Errorf("hubkey: prepare rotation: the server's proof of possession fails: %w", err)
	}
	return offered.String(), response.Offer, nil
}

// CommitRotation switches the server to the key on offer. The grant holds the owner's delegation
// to that key, and the retirement of the current one. It needs an admin token, and is safe to repeat.
func (c *Client) CommitRotation(ctx context.Context, grant *pb.KeyGrant) (*pb.KeyInstallation, error) {
	response, err := pb.NewCertificateServiceClient(c.conn).CommitRotation(ctx, &pb.CommitRotationRequest{Grant: grant})
	if err != nil {
		return nil, fmt.Errorf("hubkey: commit rotation: %w", err)
	}
	return response.Installation, nil
}
