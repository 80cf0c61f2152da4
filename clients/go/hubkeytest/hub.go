// Package hubkeytest plays a hub in memory, so that a handler's tests need no server. Keep it out
// of production code: its verifiers follow nothing.
package hubkeytest

import (
	"context"
	"net/http"
	"sync"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
	"hubkey.invalid/hubkey/internal/hubtest"
)

// Hub is a throwaway hub, whose key lasts a day. It is a Signer for packages hubkeyhttp and
// hubkeygrpc, and is safe for concurrent use.
type Hub struct {
	hub hubtest.Hub

	mutex     sync.Mutex
	revoked   bool
	verifiers []*hubkey.LocalVerifier
}

// NewHub mints a hub.
func NewHub() *Hub {
	return &Hub{hub: hubtest.NewHub(time.Now())}
}

// DID identifies the hub.
func (h *Hub) DID() string {
	return h.hub.DID
}

// Sign is [hubkey.Client.Sign]. It goes on after [Hub.Revoke], as a thief would.
func (h *Hub) Sign(_ context.Context, body []byte, audience, purpose string) (*hubkey.Signed, error) {
	now := time.Now().Truncate(time.Second)
	proof, id := h.hub.ProveFor(audience, body, purpose, now)
	return &hubkey.Signed{Proof: proof, ID: [32]byte(id), Hub: h.hub.DID, ExpiresAt: now.Add(time.Minute)}, nil
}

// SignRequest adds a proof to a request, such as one from [net/http/httptest.NewRequest].
func (h *Hub) SignRequest(request *http.Request, audience string) error {
	_, err := (&hubkeyhttp.Transport{Signer: h, Audience: audience, Base: copyTo{request}}).RoundTrip(request)
	return err
}

// Verifier returns a new verifier for an audience. It trusts this hub, and hears of [Hub.Revoke].
func (h *Hub) Verifier(audience string) *hubkey.LocalVerifier {
	verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{Audience: audience, TrustedHubs: []string{h.hub.DID}})
	must(err)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.verifiers = append(h.verifiers, verifier)
	if h.revoked {
		must(verifier.AddRecords(h.hub.Compromise()))
	}
	return verifier
}

// Revoke declares the hub's key stolen. Its verifiers answer REASON_KEY_REVOKED from then on.
func (h *Hub) Revoke() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.revoked = true
	for _, verifier := range h.verifiers {
		must(verifier.AddRecords(h.hub.Compromise()))
	}
}

// copyTo takes a signed request, and sends nothing.
type copyTo struct {
	request *http.Request
}

func (c copyTo) RoundTrip(signed *http.Request) (*http.Response, error) {
	*c.request = *signed
	return new(http.Response), nil
}

// must is for errors that only a fault in this package could cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
