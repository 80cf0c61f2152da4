// Package hubkey signs and verifies the messages of hubs, servers whose identity outlives the
// theft of their keys.
//
// A [Client] asks a hubkeyd to sign and to verify. A [Follower] gives the same verdicts with no
// network hop, from the records that it streams from a server, and a [LocalVerifier] from the
// records that it is handed. Packages hubkeyhttp and hubkeygrpc apply them to net/http and gRPC,
// hubkeyredis shares spent nonces between processes, and hubkeytest plays a hub in tests.
//
// Every verifier returns a nil error only for an accepted message. A refusal is a [*RefusedError].
// Any other error matches [ErrNoVerdict]. Warnings go to the default logger of [log/slog].
package hubkey
