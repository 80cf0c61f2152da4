// What the entry points `hubkey` and `hubkey/web` both export.

export { Code, ConnectError } from "@connectrpc/connect";

export { Client } from "./client.js";
export type { BatchItem, CallOptions, SignedMessage, SignOptions, Verdict } from "./client.js";
export { NoVerdictError, RefusedError } from "./errors.js";
export { Reason } from "./gen/hubkey/v1/verification_pb.js";
export { PROOF_HEADER, signHttp } from "./http/binding.js";
export type { HttpRequest, HttpSignOptions } from "./http/binding.js";
export { guardFetch, guardHono, signRequest } from "./http/fetch.js";
export type { GuardOptions } from "./http/guard.js";
export type { FollowOptions } from "./local/follower.js";
export { MemoryReplayStore } from "./local/replay.js";
export type { Nonce, ReplayStore } from "./local/replay.js";
export { LocalVerifier } from "./local/verifier.js";
export type { LocalVerifierOptions } from "./local/verifier.js";
export type { Services } from "./services.js";
export type { ConnectOptions } from "./transport/options.js";
export type { Body, Expectations, VerifiedMessage, Verifier } from "./verifier.js";
