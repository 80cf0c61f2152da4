package hubkey

import (
	"context"
	"slices"
	"testing"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func local(t *testing.T, config LocalConfig) *LocalVerifier {
	config.Audience = hubtest.Audience
	config.Now = func() time.Time { return epoch }
	verifier, err := NewLocalVerifier(config)
	hubtest.Check(t, err)
	return verifier
}

func TestValidIsNotTrusted(t *testing.T) {
	listed, stranger, passport := hubtest.NewHub(epoch), hubtest.NewHub(epoch), hubtest.NewKey()
	verifier := local(t, LocalConfig{TrustedHubs: []string{listed.DID}})
	hubtest.Equal(t, judge(verifier, listed, epoch, Expect{}), accepted)
	hubtest.Equal(t, judge(verifier, stranger, epoch, Expect{}), untrusted)
	hubtest.Equal(t, judge(verifier, stranger, epoch, Expect{Hub: stranger.DID}), accepted)
	hubtest.Equal(t, judge(verifier, listed, epoch, Expect{Owner: passport.DID}), unproven)

	claim := stranger.OwnedBy(passport)
	hubtest.Check(t, verifier.AddRecords(claim))
	hubtest.Equal(t, judge(verifier, stranger, epoch, Expect{}), untrusted)
	hubtest.Equal(t, judge(verifier, stranger, epoch, Expect{Owner: passport.DID}), accepted)
	hubtest.Check(t, verifier.AddRecords(passport.Withdraw(claim)))
	hubtest.Equal(t, judge(verifier, stranger, epoch, Expect{Owner: passport.DID}), unproven)
}

func TestAcceptanceReportsFactsThatTheCallerMayChange(t *testing.T) {
	hub, passport := hubtest.NewHub(epoch), hubtest.NewKey()
	verifier := local(t, LocalConfig{AcceptUnknownHubs: true})
	hubtest.Check(t, verifier.AddRecords(hub.OwnedBy(passport)))
	message, err := verifier.Verify(t.Context(), hub.Prove(body, "", epoch), body, Expect{})
	hubtest.Check(t, err)
	hubtest.Equal(t, [2]string{message.Hub, message.Key}, [2]string{hub.DID, hub.Key.DID})
	hubtest.Equal(t, message.DelegationExpiresAt, epoch.Add(24*time.Hour))
	hubtest.Equal(t, slices.Equal(message.Owners, []string{passport.DID}), true)

	message.Privileges[0] = "admin"
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{Privileges: []string{"admin"}}), pb.Reason_REASON_MISSING_PRIVILEGE)
}

func TestRevocationBeatsACachedDelegation(t *testing.T) {
	hub := hubtest.NewHub(epoch)
	verifier := local(t, LocalConfig{AcceptUnknownHubs: true})
	forged := hub.Compromise()
	forged.Signatures[0].Sig[0] ^= 1
	hubtest.Fails(t, verifier.AddRecords(forged), "record 0: bad signature")
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), accepted)
	hubtest.Fails(t, verifier.AddRecords(nil, hub.Compromise()), "not a known record type")
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), revoked)
}

func TestStoredMessagesAreJudgedAtTheirTime(t *testing.T) {
	then := epoch.Add(-72 * time.Hour)
	hub, verifier := hubtest.NewHub(then), local(t, LocalConfig{AcceptUnknownHubs: true})
	proof := hub.Prove(body, "", then)
	hubtest.Equal(t, reason(verifier.Verify(t.Context(), proof, body, Expect{})), pb.Reason_REASON_DELEGATION_EXPIRED)
	for range 2 {
		hubtest.Equal(t, reason(verifier.Verify(t.Context(), proof, body, Expect{ReceivedAt: then})), accepted)
	}
}

func TestFullReplayStoreGivesNoVerdict(t *testing.T) {
	hub := hubtest.NewHub(epoch)
	verifier := local(t, LocalConfig{AcceptUnknownHubs: true, ReplayStore: NewMemoryReplayStore(1)})
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{Purpose: "other"}), pb.Reason_REASON_WRONG_PURPOSE)
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), accepted)
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), none)
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{SkipReplayCheck: true}), accepted)
}

func TestTurningAFactAwayMakesEveryHubStale(t *testing.T) {
	hub, first, second := hubtest.NewHub(epoch), hubtest.NewHub(epoch), hubtest.NewHub(epoch)
	verifier := local(t, LocalConfig{AcceptUnknownHubs: true, MaxFacts: 1})
	hubtest.Check(t, verifier.AddRecords(first.Compromise(), first.Compromise(), second.Delegation))
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), accepted)
	hubtest.Fails(t, verifier.AddRecords(second.Compromise()), "full")
	hubtest.Equal(t, judge(verifier, hub, epoch, Expect{}), stale)
	hubtest.Equal(t, judge(verifier, first, epoch, Expect{}), revoked)
}

func TestBadSettingsNameTheirFault(t *testing.T) {
	_, err := NewLocalVerifier(LocalConfig{TrustedHubs: []string{"did:web:hub.example"}})
	hubtest.Fails(t, err, `TrustedHubs: "did:web:hub.example" has the method "web"`)
	_, err = NewLocalVerifier(LocalConfig{MaxFacts: -1})
	hubtest.Fails(t, err, "MaxFacts")
	_, err = new(Client).Follow(LocalConfig{}, FollowConfig{DIDs: []string{""}})
	hubtest.Fails(t, err, "is not a DID")
	_, err = new(Client).Follow(LocalConfig{}, FollowConfig{MaxStaleness: -time.Second})
	hubtest.Fails(t, err, "MaxStaleness")
}

func TestSeveralExpectedHubsTrustOnlyThemselves(t *testing.T) {
	first, second, trusted := hubtest.NewHub(epoch), hubtest.NewHub(epoch), hubtest.NewHub(epoch)
	verifier := local(t, LocalConfig{TrustedHubs: []string{trusted.DID}})
	expect := Expect{Hubs: []string{first.DID, second.DID}}
	hubtest.Equal(t, judge(verifier, first, epoch, expect), accepted)
	hubtest.Equal(t, judge(verifier, second, epoch, expect), accepted)
	proof := trusted.Prove(body, "", epoch)
	hubtest.Equal(t, reason(verifier.Verify(t.Context(), proof, body, expect)), pb.Reason_REASON_WRONG_HUB)
	hubtest.Equal(t, reason(verifier.Verify(t.Context(), "hk1.", body, expect)), malformed)
	for _, bad := range []Expect{{Hubs: []string{}}, {Hubs: []string{trusted.DID, ""}}, {Hub: trusted.DID, Hubs: []string{trusted.DID}}} {
		_, err := verifier.Verify(t.Context(), proof, body, bad)
		hubtest.Fails(t, err, "Expect.Hubs")
		hubtest.Equal(t, reason(verifier.VerifyRequest(t.Context(), bad.Request(proof, body))), none)
	}
	hubtest.Equal(t, reason(verifier.Verify(t.Context(), proof, body, Expect{Hub: trusted.DID})), accepted)
}

func TestDenyListBeatsEveryKindOfTrust(t *testing.T) {
	hub, passport := hubtest.NewHub(epoch), hubtest.NewKey()
	// A store with no room fails if a nonce is spent.
	verifier := local(t, LocalConfig{
		AcceptUnknownHubs: true, TrustedHubs: []string{hub.DID}, BlockedHubs: []string{hub.DID}, ReplayStore: NewMemoryReplayStore(0),
	})
	hubtest.Check(t, verifier.AddRecords(hub.OwnedBy(passport)))
	for _, expect := range []Expect{{}, {Hub: hub.DID}, {Owner: passport.DID}} {
		hubtest.Equal(t, judge(verifier, hub, epoch, expect), pb.Reason_REASON_BLOCKED)
	}
}

// slowStore has forgotten every nonce by the time that it answers.
type slowStore struct {
	now *time.Time
}

func (s slowStore) Spend(_ context.Context, nonce Nonce, _ time.Time) (bool, error) {
	*s.now = nonce.KeepUntil
	return true, nil
}

func TestAMessageThatExpiresWhileItIsSpentIsRefused(t *testing.T) {
	now := epoch
	verifier, err := NewLocalVerifier(LocalConfig{AcceptUnknownHubs: true, ReplayStore: slowStore{&now}, Now: func() time.Time { return now }})
	hubtest.Check(t, err)
	hubtest.Equal(t, judge(verifier, hubtest.NewHub(epoch), epoch, Expect{}), pb.Reason_REASON_MESSAGE_EXPIRED)
}
