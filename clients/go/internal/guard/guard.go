// Package guard is what the HTTP middleware and the gRPC interceptors have in common.
package guard

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/binding"
	"hubkey.invalid/hubkey/internal/core"
)

// What a sender is told, other than a reason's name.
const (
	NoVerdict = "NO_VERDICT"
	TooLarge  = "BODY_TOO_LARGE"
)

const defaultMaxBody = 1 << 20

// Guard holds a receiver's checked settings.
type Guard struct {
	MaxBody int64

	verifier hubkey.Verifier
	expect   hubkey.Expect
	hubs     []string
	blocked  []string
}

// pass is what a guard leaves in the context of a request that it has accepted.
type pass struct {
	message *hubkey.Message
	proof   string
	bound   []byte
	spent   bool
}

type passKey struct{}

// New checks the settings. Its errors name them as both packages' Config does.
func New(verifier hubkey.Verifier, expect hubkey.Expect, blocked []string, maxBody int64) (*Guard, error) {
	if value := reflect.ValueOf(verifier); !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return nil, errors.New("the verifier is nil")
	}
	if err := expect.Validate(); err != nil {
		return nil, err
	}
	if _, err := core.ParseDIDs(blocked); err != nil {
		return nil, fmt.Errorf("BlockedHubs needs DIDs: %w", err)
	}
	if maxBody < 0 {
		return nil, fmt.Errorf("MaxBody: %d is negative", maxBody)
	}
	if expect.Hub == "" && expect.Hubs == nil && expect.Owner == "" && !expect.AnyTrustedHub {
		slog.Warn(core.NoSenderWarning)
		expect.AnyTrustedHub = true // Once is enough.
	}
	hubs := slices.Clone(expect.Hubs)
	expect.Purpose, expect.Hubs = binding.Purpose, nil
	return &Guard{cmp.Or(maxBody, defaultMaxBody), verifier, expect, hubs, slices.Clone(blocked)}, nil
}

// OneProof returns the proof among the values of a request's header.
func OneProof(values []string) (string, error) {
	if len(values) != 1 {
		return "", Malformed(fmt.Sprintf("the request has %d %s headers, not one", len(values), binding.Header))
	}
	return values[0], nil
}

// Malformed refuses a request that no verifier needs to see.
func Malformed(detail string) error {
	return &hubkey.RefusedError{Reason: pb.Reason_REASON_MALFORMED, Detail: detail}
}

// Check judges a request, and returns the context for its handler.
func (g *Guard) Check(ctx context.Context, proof string, request binding.Request) (context.Context, error) {
	expect, bound := g.expect, request.Bytes()
	if g.hubs != nil {
		// Chosen here, so that a Verifier that knows only of Expect.Hub still applies the list.
		expect.Hub = core.ChooseHub(proof, g.hubs)
	}
	earlier, _ := ctx.Value(passKey{}).(pass)
	spent := earlier.spent && earlier.proof == proof && bytes.Equal(earlier.bound, bound)
	blocked := len(g.blocked) > 0 && slices.Contains(g.blocked, core.UnverifiedHub(proof))
	expect.SkipReplayCheck = expect.SkipReplayCheck || spent || blocked

	message, err := g.verifier.Verify(ctx, proof, bound, expect)
	var refused *hubkey.RefusedError
	errors.As(err, &refused)
	// The verifier goes first, so that the order of reasons holds, and a forgery cannot probe the list.
	if blocked && (err == nil || refused != nil && refused.Reason > pb.Reason_REASON_BLOCKED) {
		refused = &hubkey.RefusedError{Reason: pb.Reason_REASON_BLOCKED, Detail: core.UnverifiedHub(proof) + " is on this guard's deny-list"}
	}
	if refused != nil {
		detail := fmt.Sprintf("%s; this receiver bound %.40q %.400q", refused.Detail, request.Method, request.Target)
		return nil, &hubkey.RefusedError{Reason: refused.Reason, Detail: detail}
	}
	if err != nil {
		return nil, err
	}
	spent = spent || !expect.SkipReplayCheck && expect.ReceivedAt.IsZero()
	return context.WithValue(ctx, passKey{}, pass{message, proof, bound, spent}), nil
}

// Sender returns what the innermost guard accepted, or nil.
func Sender(ctx context.Context) *hubkey.Message {
	passed, _ := ctx.Value(passKey{}).(pass)
	return passed.message
}

// Answer logs why a request was not accepted, and returns what its sender is told: a reason's name,
// or NoVerdict. Anyone can cause refusals, so they are logged only for debugging.
func Answer(ctx context.Context, method, target string, err error) string {
	level, event, answer := slog.LevelError, "hubkey: no verdict", NoVerdict
	if refused := new(hubkey.RefusedError); errors.As(err, &refused) {
		// A newer server may give a reason that has no name here.
		answer = cmp.Or(pb.Reason_name[int32(refused.Reason)], pb.Reason_REASON_UNSPECIFIED.String())
		level, event = slog.LevelDebug, "hubkey: refused"
	}
	slog.Log(ctx, level, event, "method", fmt.Sprintf("%.40s", method), "target", fmt.Sprintf("%.400s", target), "error", err)
	return answer
}
