package hubkey

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

// Verdict is the outcome for one message of a batch. Exactly one of its fields is set.
type Verdict struct {
	Accepted *Message
	Refused  *RefusedError
}

// Verify has the server judge a message, as [Verifier] describes. Only a digest of the body is sent.
func (c *Client) Verify(ctx context.Context, proof string, body []byte, expect Expect) (*Message, error) {
	request, err := c.asker.ask(expect, proof, body)
	if err != nil {
		return nil, err
	}
	return c.VerifyRequest(ctx, request)
}

// VerifyRequest is [Client.Verify] with every field open to the caller, such as a digest that was
// computed from a stream.
func (c *Client) VerifyRequest(ctx context.Context, request *pb.VerifyRequest) (*Message, error) {
	response, err := pb.NewVerificationServiceClient(c.conn).Verify(ctx, sendable(request))
	if err != nil {
		return nil, noVerdict(err)
	}
	verdict, err := readVerdict(response)
	if err != nil {
		return nil, noVerdict(err)
	}
	if verdict.Refused != nil {
		return nil, verdict.Refused
	}
	return verdict.Accepted, nil
}

// VerifyBatch has the server judge up to 1,000 messages in order, each made by [Expect.Request].
// An error matches [ErrNoVerdict], and stands for the whole batch.
func (c *Client) VerifyBatch(ctx context.Context, requests []*pb.VerifyRequest) ([]Verdict, error) {
	batch := new(pb.VerifyBatchRequest)
	for _, request := range requests {
		batch.Requests = append(batch.Requests, sendable(request))
	}
	answer, err := pb.NewVerificationServiceClient(c.conn).VerifyBatch(ctx, batch)
	if err != nil {
		return nil, noVerdict(err)
	}
	if len(answer.Responses) != len(requests) {
		return nil, noVerdict(fmt.Errorf("%d verdicts came for %d messages", len(answer.Responses), len(requests)))
	}
	verdicts := make([]Verdict, len(requests))
	for i, response := range answer.Responses {
		if verdicts[i], err = readVerdict(response); err != nil {
			return nil, noVerdict(err)
		}
	}
	return verdicts, nil
}

// sendable returns a request with the same verdict that gRPC will carry. A sender chooses the
// proof, and must not be able to fail a whole batch with one that is huge or is not UTF-8. Such a
// proof is malformed, and stays so.
func sendable(original *pb.VerifyRequest) *pb.VerifyRequest {
	request := shallowCopy(original)
	if content, ok := request.Content.(*pb.VerifyRequest_Body); ok {
		request.Content = &pb.VerifyRequest_BodySha256{BodySha256: digest(content.Body)}
	}
	request.Proof = strings.ToValidUTF8(request.Proof[:min(len(request.Proof), core.MaxProofText+1)], "?")
	return request
}

// shallowCopy is proto.Clone without the cost of copying a body.
func shallowCopy[M proto.Message](original M) M {
	copied := original.ProtoReflect().Type().New()
	original.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		copied.Set(field, value)
		return true
	})
	return copied.Interface().(M)
}

func readVerdict(response *pb.VerifyResponse) (Verdict, error) {
	if response.Accepted != (response.Reason == pb.Reason_REASON_ACCEPTED) {
		return Verdict{}, errors.New("the server's verdict and its reason disagree")
	}
	if !response.Accepted {
		return Verdict{Refused: &RefusedError{response.Reason, response.Detail}}, nil
	}
	if _, err := core.ParseDIDs(append([]string{response.HubDid, response.Key}, response.Owners...)); err != nil {
		return Verdict{}, fmt.Errorf("the server's verdict is malformed: %w", err)
	}
	if len(response.MessageId) != sha256.Size {
		return Verdict{}, fmt.Errorf("the server's verdict has a message ID of %d bytes", len(response.MessageId))
	}
	return Verdict{Accepted: &Message{
		Hub:                 response.HubDid,
		Key:                 response.Key,
		Privileges:          response.Privileges,
		DelegationExpiresAt: time.Unix(response.DelegationExpiresAt, 0),
		ID:                  [32]byte(response.MessageId),
		Owners:              response.Owners,
	}}, nil
}
