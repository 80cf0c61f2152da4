package hubkey

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func TestServerSignsAndVerifies(t *testing.T) {
	t.Parallel()
	server := hubtest.Start(t)
	owner, ctx := server.Claim(), t.Context()
	signer := connect(t, server.Invite, WithTokenFile(server.File("sign.token")))
	verifier := connect(t, server.Invite, WithTokenFile(server.File("verify.token")))

	overGRPCLimit := make([]byte, 20<<20)
	signed, err := signer.Sign(ctx, overGRPCLimit, owner.DID, "order")
	hubtest.Check(t, err)
	hubtest.Equal(t, signed.Hub, owner.DID)
	expect := Expect{Purpose: "order"}
	hubtest.Equal(t, reason(verifier.Verify(ctx, signed.Proof, body, expect)), pb.Reason_REASON_BODY_MISMATCH)

	request := &pb.VerifyRequest{Proof: signed.Proof, Purpose: "order", Content: &pb.VerifyRequest_Body{Body: overGRPCLimit}}
	message, err := verifier.VerifyRequest(ctx, request)
	hubtest.Check(t, err)
	hubtest.Equal(t, [2]string{message.Hub, message.Key}, [2]string{owner.DID, server.Key})
	hubtest.Equal(t, message.ID, signed.ID)
	hubtest.Equal(t, len(request.GetBody()), len(overGRPCLimit))
	hubtest.Equal(t, reason(verifier.Verify(ctx, signed.Proof, overGRPCLimit, expect)), replayed)

	message, err = signer.Verify(ctx, signed.Proof, body, expect)
	hubtest.Equal(t, reason(message, err), none)
	hubtest.Equal(t, status.Code(err), codes.PermissionDenied)
}

func TestHostileProofsFailOnlyTheirOwnPlaceInABatch(t *testing.T) {
	t.Parallel()
	server, hub := hubtest.Start(t), hubtest.NewHub(time.Now())
	client := connect(t, server.Invite, WithTokenFile(server.File("verify.token")))
	proof := hub.Prove(body, "", time.Now())
	var requests []*pb.VerifyRequest
	for _, proof := range []string{proof + "\xff", proof + strings.Repeat("A", 20<<20), proof, proof} {
		requests = append(requests, Expect{Audience: hubtest.Audience, Hub: hub.DID}.Request(proof, body))
	}
	verdicts, err := client.VerifyBatch(t.Context(), requests)
	hubtest.Check(t, err)
	hubtest.Equal(t, verdicts[0].Refused.Reason, malformed)
	hubtest.Equal(t, verdicts[1].Refused.Reason, malformed)
	hubtest.Equal(t, verdicts[2].Accepted.Hub, hub.DID)
	hubtest.Equal(t, verdicts[3].Refused.Reason, replayed)

	requests[2].ExpectedHub = "did:web:hub.example"
	_, err = client.VerifyBatch(t.Context(), requests)
	hubtest.Equal(t, reason(nil, err), none)
}

func TestRotationRetiresTheOldKey(t *testing.T) {
	t.Parallel()
	server := hubtest.Start(t)
	owner, ctx := server.Claim(), t.Context()
	client := connect(t, server.Invite, WithTokenFile(server.File("admin.token")))
	before, err := client.Sign(ctx, body, owner.DID, "")
	hubtest.Check(t, err)

	_, _, err = client.PrepareRotation(ctx, hubtest.NewKey().DID)
	hubtest.Fails(t, err, "is for the hub "+owner.DID)
	key, _, err := client.PrepareRotation(ctx, owner.DID)
	hubtest.Check(t, err)
	installed, err := client.CommitRotation(ctx, &pb.KeyGrant{Records: []*pb.Envelope{
		owner.Delegate(key, time.Now()),
		owner.Revoke(server.Key, pb.RevocationKind_REVOCATION_KIND_RETIRED, time.Now()),
	}})
	hubtest.Check(t, err)
	hubtest.Equal(t, installed.Certificate.Delegation.DelegatedTo, key)

	after, err := client.Sign(ctx, body, owner.DID, "")
	hubtest.Check(t, err)
	hubtest.Equal(t, reason(client.Verify(ctx, before.Proof, body, Expect{})), revoked)
	hubtest.Equal(t, reason(client.Verify(ctx, after.Proof, body, Expect{})), accepted)
	resolved, err := client.Resolve(ctx, owner.DID)
	hubtest.Check(t, err)
	hubtest.Equal(t, len(resolved.Keys), 1)
	hubtest.Equal(t, resolved.Keys[0].Delegation.DelegatedTo, key)
}

func TestTLSTrustsOnlyThePinOrTheGivenCertificate(t *testing.T) {
	t.Parallel()
	server, other := hubtest.Start(t, "--tls"), hubtest.Start(t, "--tls")
	call := func(address string, options ...Option) error {
		client := connect(t, address, append(options, WithTokenFile(server.File("verify.token")))...)
		_, err := pb.NewHubServiceClient(client.Conn()).GetStatus(t.Context(), new(pb.GetStatusRequest))
		return err
	}
	ownCA, otherCA := WithCAFile(server.File("tls.crt")), WithCAFile(other.File("tls.crt"))
	hubtest.Check(t, call(server.Invite))
	hubtest.Check(t, call(server.Invite, otherCA))
	hubtest.Check(t, call(server.URL, ownCA))
	hubtest.Fails(t, call(server.URL), "unknown authority")
	hubtest.Fails(t, call(server.URL, otherCA), "unknown authority")
	hubtest.Fails(t, call(server.URL+somePin, ownCA), "does not match the pin")

	_, err := NewClient(server.HostPort, ownCA)
	hubtest.Fails(t, err, "plaintext")
}
