// Package hubkeyredis keeps spent nonces in Redis, so that processes accept each message once
// between them. The hubkey SDKs of all languages use the same keys.
package hubkeyredis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"hubkey.invalid/hubkey"
)

// An entry outlives its message by this many seconds, for a verifier whose clock is behind.
const margin = 60

// ReplayStore is a [hubkey.ReplayStore]. Any failure of Redis gives no verdict. A Redis that loses
// keys, by eviction, restart or failover, lets their messages pass again.
type ReplayStore struct {
	// Client is required.
	Client redis.UniversalClient
	// Prefix starts each key. The default is "hubkey:nonce:".
	Prefix string
}

// Spend records a nonce, and reports whether it was unspent.
func (s *ReplayStore) Spend(ctx context.Context, nonce hubkey.Nonce, now time.Time) (bool, error) {
	if s.Client == nil {
		return false, errors.New("hubkeyredis: the ReplayStore needs a Client")
	}
	key := fmt.Sprintf("%s%s:%x", cmp.Or(s.Prefix, "hubkey:nonce:"), nonce.Hub, nonce.Value)
	seconds := max(1, nonce.KeepUntil.Unix()-now.Unix()) + margin
	unspent, err := s.Client.SetNX(ctx, key, 1, time.Duration(seconds)*time.Second).Result()
	if err != nil {
		return false, fmt.Errorf("hubkeyredis: %w", err)
	}
	return unspent, nil
}
