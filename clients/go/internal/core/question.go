package core

import (
	"cmp"
	"crypto/sha256"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// NoSenderWarning is for a receiver that expects nobody in particular, and has not said so.
const NoSenderWarning = "hubkey: Expect.Hub, Expect.Hubs and Expect.Owner are all empty, so any hub " +
	"that the verifier trusts gets in; set Expect.AnyTrustedHub if that is meant"

// Question is a verify request whose own fields are sound, so that it will get a verdict.
type Question struct {
	request       *pb.VerifyRequest
	bodyDigest    [sha256.Size]byte
	audience      string
	expectedHub   *DID
	ownerPassport *DID
	now           int64
}

// NewQuestion checks a request. ownAudience stands in for an empty audience, and clock for an
// empty received_at.
func NewQuestion(request *pb.VerifyRequest, ownAudience string, clock int64) (*Question, error) {
	var f form
	q := &Question{
		request:  request,
		audience: cmp.Or(request.GetAudience(), ownAudience),
		now:      cmp.Or(request.GetReceivedAt(), clock),
	}
	if digest, ok := request.GetContent().(*pb.VerifyRequest_BodySha256); ok {
		f.bytes("body_sha256", digest.BodySha256, q.bodyDigest[:])
	} else {
		q.bodyDigest = sha256.Sum256(request.GetBody())
	}
	if q.audience == "" {
		f.fail("audience", "is required, since this verifier has no audience of its own")
	}
	if request.GetReceivedAt() != 0 {
		f.time("received_at", request.GetReceivedAt())
	}
	q.expectedHub = f.optionalDID("expected_hub", request.GetExpectedHub())
	q.ownerPassport = f.optionalDID("owner_passport", request.GetOwnerPassport())
	if f.err != nil {
		return nil, f.err
	}
	return q, nil
}

// ChecksReplay reports whether acceptance has to spend the message's nonce.
func (q *Question) ChecksReplay() bool {
	return !q.request.GetSkipReplayCheck() && q.request.GetReceivedAt() == 0
}
