package main

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const (
	warmUpRounds = 10
	rounds       = 150
	perRound     = 200
)

type sample struct {
	body, signature []byte
	proof           string
}

// bench prints the median cost of a bare Ed25519 check and of a whole verdict. The two alternate
// in short rounds, so that other load on the machine hits both alike.
func bench() error {
	hub := hubtest.NewHub(time.Now())
	verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{Audience: hubtest.Audience, TrustedHubs: []string{hub.DID}})
	if err != nil {
		return err
	}
	public := hub.Key.Private.Public().(ed25519.PublicKey)
	checks := [2]func(sample) error{
		func(s sample) error {
			if !ed25519.Verify(public, s.body, s.signature) {
				return errors.New("a bare signature fails")
			}
			return nil
		},
		func(s sample) error {
			_, err := verifier.Verify(context.Background(), s.proof, s.body, hubkey.Expect{AnyTrustedHub: true})
			return err
		},
	}
	var micros [len(checks)][]float64
	for range warmUpRounds + rounds {
		samples := make([]sample, perRound)
		for i := range samples {
			body := make([]byte, 256)
			rand.Read(body)
			samples[i] = sample{body, ed25519.Sign(hub.Key.Private, body), hub.Prove(body, "", time.Now())}
		}
		for i, check := range checks {
			start := time.Now()
			for _, s := range samples {
				if err := check(s); err != nil {
					return err
				}
			}
			micros[i] = append(micros[i], time.Since(start).Seconds()*1e6/perRound)
		}
	}
	median := func(all []float64) float64 { return slices.Sorted(slices.Values(all[warmUpRounds:]))[rounds/2] }
	fmt.Printf("{\"bare_us\": %.1f, \"verdict_us\": %.1f}\n", median(micros[0]), median(micros[1]))
	return nil
}
