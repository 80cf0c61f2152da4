package hubkey

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Verifier judges messages. [Client], [Follower] and [LocalVerifier] implement it.
type Verifier interface {
	// Verify returns the facts about an accepted message, a [*RefusedError], or an error that
	// matches [ErrNoVerdict].
	Verify(ctx context.Context, proof string, body []byte, expect Expect) (*Message, error)
}

// Message holds the facts about an accepted message.
type Message struct {
	// Hub is the DID of the hub that sent it.
	Hub string
	// Key is the DID of the operational key that signed it.
	Key string
	// Privileges are all that the key's delegation grants.
	Privileges []string
	// DelegationExpiresAt is when that delegation runs out.
	DelegationExpiresAt time.Time
	// ID is the record ID of the message's envelope.
	ID [32]byte
	// Owners are the DIDs of the Passports that are confirmed owners of the hub.
	Owners []string
}

// RefusedError is the verdict on a message that is not accepted.
type RefusedError struct {
	// Reason is the first check that failed.
	Reason pb.Reason
	// Detail is for people: what failed, with the values. Keep it from the sender.
	Detail string
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("hubkey: refused: %s: %s", e.Reason, printable(e.Detail))
}

// ErrNoVerdict matches, under [errors.Is], each error of a verifier that is not a refusal: a
// fault in the call's own arguments, an unreachable server, a full replay store. If the call
// was sent, the message's nonce may have been spent.
var ErrNoVerdict = errors.New("hubkey: no verdict")

func noVerdict(cause error) error {
	return fmt.Errorf("%w: %w", ErrNoVerdict, cause)
}

func digest(body []byte) []byte {
	sum := sha256.Sum256(body)
	return sum[:]
}

// printable escapes the control, bidirectional and invisible characters in other people's text,
// so that it stays text in a terminal or a log.
func printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if strconv.IsGraphic(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}
