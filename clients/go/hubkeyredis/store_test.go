package hubkeyredis

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func connect(t *testing.T, hostPort string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: hostPort, ReadTimeout: hubtest.Patience})
	t.Cleanup(func() { client.Close() })
	return client
}

func TestKeysFollowTheSharedLayout(t *testing.T) {
	hostPort, _ := hubtest.StartRedis(t)
	// The verifier's clock is years from that of Redis.
	client, now := connect(t, hostPort), time.Unix(1_000_000_000, 0)
	for _, c := range []struct {
		prefix, key      string
		keepFor, wantTTL time.Duration
	}{
		{"", "hubkey:nonce:did:key:z:00ab0000000000000000000000000000", 2 * time.Minute, 3 * time.Minute},
		{"shop/", "shop/did:key:z:00ab0000000000000000000000000000", -time.Hour, 61 * time.Second},
	} {
		store, start := &ReplayStore{Client: client, Prefix: c.prefix}, time.Now()
		for _, want := range []bool{true, false} {
			unspent, err := store.Spend(t.Context(), hubkey.Nonce{Hub: "did:key:z", Value: [16]byte{0, 0xab}, KeepUntil: now.Add(c.keepFor)}, now)
			hubtest.Check(t, err)
			hubtest.Equal(t, unspent, want)
		}
		hubtest.Equal(t, client.Get(t.Context(), c.key).Val(), "1")
		if ttl := client.PTTL(t.Context(), c.key).Val(); ttl > c.wantTTL || ttl < c.wantTTL-time.Since(start)-10*time.Millisecond {
			t.Errorf("%s lives for %s, not %s", c.key, ttl, c.wantTTL)
		}
	}
}

func TestVerifiersThatShareARedisAcceptAMessageOnce(t *testing.T) {
	hostPort, _ := hubtest.StartRedis(t)
	hub := hubtest.NewHub(time.Now())
	proof := hub.Prove(nil, "", time.Now())
	var acceptances atomic.Int32
	var calls sync.WaitGroup
	for range 8 {
		verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{ReplayStore: &ReplayStore{Client: connect(t, hostPort)}})
		hubtest.Check(t, err)
		calls.Go(func() {
			if _, err := verifier.Verify(t.Context(), proof, nil, hubkey.Expect{Audience: hubtest.Audience, Hub: hub.DID}); err == nil {
				acceptances.Add(1)
			} else {
				hubtest.Fails(t, err, "REASON_REPLAYED")
			}
		})
	}
	calls.Wait()
	hubtest.Equal(t, acceptances.Load(), 1)
}

func TestAFullRedisIsAnError(t *testing.T) {
	hostPort, _ := hubtest.StartRedis(t)
	client := connect(t, hostPort)
	hubtest.Check(t, client.ConfigSet(t.Context(), "maxmemory", "1").Err())
	_, err := (&ReplayStore{Client: client}).Spend(t.Context(), hubkey.Nonce{}, time.Now())
	hubtest.Fails(t, err, "OOM")
}
