package hubkey

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

// Expect is what a receiver requires of a message, beyond a valid proof.
type Expect struct {
	// Audience is whom the message must be for. Empty means the verifier's own, never "any".
	Audience string
	// Purpose is compared exactly: empty matches only empty.
	Purpose string
	// Hub is the DID that the message must be from, and is thereby trusted for this call.
	Hub string
	// Hubs is Hub for several: the message must be from one of these DIDs. Nil means not set, and
	// an empty list is an error.
	Hubs []string
	// Owner is the DID of a Passport that must be a confirmed owner of the hub. The hub is
	// thereby trusted for this call.
	Owner string
	// AnyTrustedHub says that Hub, Hubs and Owner may all be empty. Without it that draws one
	// warning, since a setting that failed to load looks the same. It changes no verdict.
	AnyTrustedHub bool
	// Privileges are required on top of "sign-hub-messages".
	Privileges []string
	// ReceivedAt judges a stored message at the time when it arrived, with no replay check.
	ReceivedAt time.Time
	// SkipReplayCheck neither looks up nor spends the nonce, so that a replay is accepted.
	SkipReplayCheck bool
}

// Request asks this of one message. It holds the body's digest, not the body.
func (e Expect) Request(proof string, body []byte) *pb.VerifyRequest {
	request := &pb.VerifyRequest{
		Proof:              proof,
		Content:            &pb.VerifyRequest_BodySha256{BodySha256: digest(body)},
		Audience:           e.Audience,
		Purpose:            e.Purpose,
		ExpectedHub:        e.Hub,
		OwnerPassport:      e.Owner,
		RequiredPrivileges: e.Privileges,
		SkipReplayCheck:    e.SkipReplayCheck,
	}
	if err := e.checkHubs(); err != nil {
		request.ExpectedHub = err.Error() // No DID, so the request gets no verdict.
	} else if e.Hubs != nil {
		request.ExpectedHub = core.ChooseHub(proof, e.Hubs)
	}
	if !e.ReceivedAt.IsZero() {
		request.ReceivedAt = e.ReceivedAt.Unix()
	}
	return request
}

// Validate reports a field that no message could meet, so that a service can fail at start-up.
func (e Expect) Validate() error {
	for _, field := range [][2]string{{"Expect.Hub", e.Hub}, {"Expect.Owner", e.Owner}} {
		if _, err := core.ParseDID(field[1]); field[1] != "" && err != nil {
			return fmt.Errorf("%s needs a DID: %w", field[0], err)
		}
	}
	return e.checkHubs()
}

func (e Expect) checkHubs() error {
	switch {
	case e.Hubs == nil:
		return nil
	case len(e.Hubs) == 0:
		return errors.New("no hub could be the sender, since Expect.Hubs is an empty list")
	case e.Hub != "":
		return errors.New("both Expect.Hub and Expect.Hubs are set; use one")
	}
	if _, err := core.ParseDIDs(e.Hubs); err != nil {
		return fmt.Errorf("Expect.Hubs needs DIDs: %w", err)
	}
	return nil
}

// asker turns one verifier's expectations into requests.
type asker struct {
	warned sync.Once
}

func (a *asker) ask(e Expect, proof string, body []byte) (*pb.VerifyRequest, error) {
	if err := e.checkHubs(); err != nil {
		return nil, noVerdict(err)
	}
	if e.Hub == "" && e.Hubs == nil && e.Owner == "" && !e.AnyTrustedHub {
		a.warned.Do(func() { slog.Warn(core.NoSenderWarning) })
	}
	return e.Request(proof, body), nil
}
