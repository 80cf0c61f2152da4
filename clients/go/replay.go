package hubkey

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// Nonce is the single-use part of an accepted message.
type Nonce struct {
	// Hub is the sender's DID. With Value, it is the key.
	Hub   string
	Value [16]byte
	// KeepUntil is when the message counts as expired, and the entry may go.
	KeepUntil time.Time
}

// ReplayStore remembers spent nonces. It must be safe for concurrent use.
type ReplayStore interface {
	// Spend atomically records a nonce, and reports whether it was unspent. now is the verifier's
	// clock. A store that cannot keep the nonce until KeepUntil must return an error, which gives
	// no verdict.
	Spend(ctx context.Context, nonce Nonce, now time.Time) (unspent bool, err error)
}

// NewMemoryReplayStore returns a store for up to capacity live nonces, private to this process.
// When it is full it returns an error: it never forgets a live nonce.
func NewMemoryReplayStore(capacity int) ReplayStore {
	return &memoryReplayStore{
		capacity: capacity,
		spent:    make(map[nonceKey]struct{}),
		byExpiry: make(map[int64][]nonceKey),
	}
}

type nonceKey struct {
	hub   string
	value [16]byte
}

type memoryReplayStore struct {
	capacity int

	mutex sync.Mutex
	spent map[nonceKey]struct{}
	// A message lives for about an hour at most, so there are only a few thousand seconds here.
	byExpiry map[int64][]nonceKey
	sweptAt  int64
	// The latest expiry among the nonces that have gone.
	forgotten int64
}

func (s *memoryReplayStore) Spend(_ context.Context, nonce Nonce, now time.Time) (bool, error) {
	key := nonceKey{nonce.Hub, nonce.Value}
	expiry := nonce.KeepUntil.Add(time.Second - 1).Unix()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.sweep(now.Unix())
	if _, spent := s.spent[key]; spent {
		return false, nil
	}
	// Another call has read a later time: it overtook this one, or the clock was set back.
	if expiry <= s.forgotten {
		return false, errors.New("the clock has gone back, and nonces of this age are already forgotten")
	}
	if len(s.spent) >= s.capacity {
		return false, fmt.Errorf("the replay store is full, with %d live nonces", len(s.spent))
	}
	s.spent[key] = struct{}{}
	s.byExpiry[expiry] = append(s.byExpiry[expiry], key)
	return true, nil
}

func (s *memoryReplayStore) sweep(now int64) {
	if now == s.sweptAt {
		return
	}
	s.sweptAt = now
	for expiry, keys := range s.byExpiry {
		if expiry > now {
			continue
		}
		for _, key := range keys {
			delete(s.spent, key)
		}
		delete(s.byExpiry, expiry)
		s.forgotten = max(s.forgotten, expiry)
	}
}
