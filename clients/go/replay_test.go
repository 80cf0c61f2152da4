package hubkey

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"hubkey.invalid/hubkey/internal/hubtest"
)

func spend(store ReplayStore, hub string, value byte, keepFor, elapsed time.Duration) string {
	unspent, err := store.Spend(context.Background(), Nonce{hub, [16]byte{value}, epoch.Add(keepFor)}, epoch.Add(elapsed))
	if err != nil {
		return "error"
	}
	return fmt.Sprint(unspent)
}

func TestStoreKeepsEveryLiveNonceAndNoOther(t *testing.T) {
	store := NewMemoryReplayStore(2)
	hubtest.Equal(t, spend(store, "a", 1, time.Hour, 0), "true")
	hubtest.Equal(t, spend(store, "b", 1, time.Minute, 0), "true")
	hubtest.Equal(t, spend(store, "a", 2, time.Hour, time.Minute-1), "error")
	hubtest.Equal(t, spend(store, "b", 1, time.Minute, time.Minute-1), "false")
	hubtest.Equal(t, spend(store, "a", 2, time.Hour, time.Minute), "true")
	hubtest.Equal(t, spend(store, "a", 1, time.Hour, time.Minute), "false")
}

func TestSettingTheClockBackRevivesNoNonce(t *testing.T) {
	store := NewMemoryReplayStore(10)
	hubtest.Equal(t, spend(store, "a", 1, time.Minute, 0), "true")
	hubtest.Equal(t, spend(store, "a", 2, 25*time.Hour, 24*time.Hour), "true")
	hubtest.Equal(t, spend(store, "a", 1, time.Minute, time.Second), "error")
	hubtest.Equal(t, spend(store, "a", 3, 2*time.Minute, time.Second), "true")
}

func TestConcurrentCallsAcceptEachMessageOnce(t *testing.T) {
	hub, verifier := hubtest.NewHub(epoch), local(t, LocalConfig{AcceptUnknownHubs: true})
	var acceptances atomic.Int32
	var calls sync.WaitGroup
	for range 50 {
		proof := hub.Prove(body, "", epoch)
		calls.Go(func() { verifier.AddRecords(hubtest.NewHub(epoch).Compromise()) })
		for range 8 {
			calls.Go(func() {
				if reason(verifier.Verify(t.Context(), proof, body, Expect{})) == accepted {
					acceptances.Add(1)
				}
			})
		}
	}
	calls.Wait()
	hubtest.Equal(t, acceptances.Load(), 50)
}
