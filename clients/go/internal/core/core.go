// Package core is hubkey's verdict. It does no I/O and reads no clock: time is an argument.
package core

import (
	"fmt"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// The protocol's fixed bounds. Every verifier applies the same ones, or verdicts would differ.
const (
	// MaxProofText is the length of the longest proof, in bytes.
	MaxProofText = 48 << 10

	maxPayload            = 16 << 10
	maxString             = 1024
	maxList               = 32
	maxKeyID              = 128
	maxTime               = 253_402_300_799
	maxSerial             = 1<<53 - 1
	maxDelegationLifetime = 398 * 86_400
	maxMessageLifetime    = 3_600
	clockSkew             = 60
)

// Refusal is the verdict on a message that is not accepted.
type Refusal struct {
	Reason pb.Reason
	Detail string
}

func refuse(reason pb.Reason, format string, values ...any) *Refusal {
	return &Refusal{reason, fmt.Sprintf(format, values...)}
}
