package hubkey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/core"
)

const (
	defaultMaxNonces = 1_000_000
	defaultMaxFacts  = 1_000_000
)

// LocalConfig holds the settings of an in-process verifier. The zero value trusts only the hubs
// that a call names, through [Expect.Hub] or [Expect.Owner].
type LocalConfig struct {
	// Audience stands in for an empty [Expect.Audience].
	Audience string
	// TrustedHubs is the allow-list, as DIDs.
	TrustedHubs []string
	// AcceptUnknownHubs trusts every hub. Anyone can mint one, so the caller must then decide by
	// [Message.Hub].
	AcceptUnknownHubs bool
	// BlockedHubs is the deny-list, as DIDs. It beats every kind of trust.
	BlockedHubs []string
	// ReplayStore defaults to a store in memory for 1,000,000 nonces.
	ReplayStore ReplayStore
	// MaxFacts bounds the revocations, notices, ownership claims and withdrawals held. A verifier
	// that has to turn one away answers REASON_STALE from then on. The default is 1,000,000.
	MaxFacts int
	// Now defaults to [time.Now]. It is called concurrently.
	Now func() time.Time
}

// LocalVerifier judges messages in this process, from the records that it has been given. It is
// safe for concurrent use.
type LocalVerifier struct {
	audience      string
	now           func() time.Time
	authenticator *core.Authenticator
	knowledge     *core.Knowledge
	replays       ReplayStore
	asker         *asker
	// Nil unless the verifier is a follower that has a token.
	reports *reports
}

// NewLocalVerifier makes a verifier that follows no server. It accepts a stolen key until
// [LocalVerifier.AddRecords] brings the revocation, so a service should use [Client.Follow].
func NewLocalVerifier(config LocalConfig) (*LocalVerifier, error) {
	return newLocalVerifier(config, nil, nil)
}

func newLocalVerifier(config LocalConfig, filter core.DIDSet, link *core.Link) (*LocalVerifier, error) {
	trusted, err := core.ParseDIDs(config.TrustedHubs)
	if err != nil {
		return nil, fmt.Errorf("hubkey: TrustedHubs: %w", err)
	}
	blocked, err := core.ParseDIDs(config.BlockedHubs)
	if err != nil {
		return nil, fmt.Errorf("hubkey: BlockedHubs: %w", err)
	}
	if config.MaxFacts < 0 {
		return nil, fmt.Errorf("hubkey: MaxFacts: %d is negative", config.MaxFacts)
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.ReplayStore == nil {
		config.ReplayStore = NewMemoryReplayStore(defaultMaxNonces)
	}
	return &LocalVerifier{
		audience:      config.Audience,
		now:           config.Now,
		authenticator: core.NewAuthenticator(),
		knowledge: core.NewKnowledge(core.Policy{
			TrustedHubs:       trusted,
			AcceptUnknownHubs: config.AcceptUnknownHubs,
			BlockedHubs:       blocked,
			MaxFacts:          cmp.Or(config.MaxFacts, defaultMaxFacts),
			Filter:            filter,
			Link:              link,
		}),
		replays: config.ReplayStore,
		asker:   new(asker),
	}, nil
}

// AddRecords takes in signed records from any source, in any order. The error lists those that
// were dropped as invalid, of an unknown type or over the limit; the others are applied all the
// same. Delegations, announcements and references decide no verdict, and are skipped.
func (v *LocalVerifier) AddRecords(records ...*pb.Envelope) error {
	var dropped []error
	for i, record := range records {
		if err := v.knowledge.Add(record); err != nil {
			dropped = append(dropped, fmt.Errorf("hubkey: record %d: %w", i, err))
		}
	}
	return errors.Join(dropped...)
}

// Verify judges a message, as [Verifier] describes. Only the replay store sees the context.
func (v *LocalVerifier) Verify(ctx context.Context, proof string, body []byte, expect Expect) (*Message, error) {
	request, err := v.asker.ask(expect, proof, body)
	if err != nil {
		return nil, err
	}
	return v.VerifyRequest(ctx, request)
}

// VerifyRequest is [LocalVerifier.Verify] with every field open to the caller, such as a digest
// that was computed from a stream.
func (v *LocalVerifier) VerifyRequest(ctx context.Context, request *pb.VerifyRequest) (*Message, error) {
	now := v.now()
	question, err := core.NewQuestion(request, v.audience, now.Unix())
	if err != nil {
		return nil, noVerdict(err)
	}
	authentic, refusal := v.authenticator.Authenticate(question)
	if refusal != nil {
		return nil, (*RefusedError)(refusal)
	}
	admissible, refusal := v.knowledge.Judge(authentic, now)
	if refusal != nil {
		return nil, (*RefusedError)(refusal)
	}
	if err := v.reports.check(admissible, now); err != nil {
		return nil, err
	}
	if question.ChecksReplay() {
		if err := v.spend(ctx, admissible, now); err != nil {
			return nil, err
		}
	}
	return &Message{
		Hub:                 admissible.Hub,
		Key:                 admissible.Key,
		Privileges:          admissible.Privileges,
		DelegationExpiresAt: time.Unix(admissible.DelegationExpiresAt, 0),
		ID:                  admissible.ID,
		Owners:              admissible.Owners,
	}, nil
}

func (v *LocalVerifier) spend(ctx context.Context, message *core.Admissible, now time.Time) error {
	unspent, err := v.replays.Spend(ctx, Nonce{message.Hub, message.Nonce, time.Unix(message.KeepUntil, 0)}, now)
	switch {
	case err != nil:
		return noVerdict(fmt.Errorf("the replay store failed: %w", err))
	case !unspent:
		return &RefusedError{pb.Reason_REASON_REPLAYED, "the message's nonce has been spent"}
	// A store that expires its entries may have forgotten the nonce while this call was on its way.
	case v.now().Unix() >= message.KeepUntil:
		return &RefusedError{pb.Reason_REASON_MESSAGE_EXPIRED, "the message expired while its nonce was being spent"}
	}
	return nil
}
