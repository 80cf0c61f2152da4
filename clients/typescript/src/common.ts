// What the entry points `hubkey` and `hubkey/web` both export.

export { Code, ConnectError } from "@connectrpc/connect";

export { Client } from "./client.js";
export type {
  BatchItem,
  CallOptions,
  SignedMessage,
  Signer,
  SignOptions,
  Verdict,
} from "./client.js";
export { NoVerdictError, RefusedError } from "./errors.js";
export type { Expectations } from "./expectations.js";
export { Reason } from "./gen/hubkey/v1/verification_pb.js";
export { PROOF_HEADER, signHttp } from "./http/binding.js";
export type { HttpRequest, HttpSignOptions } from "./http/binding.js";
export { guardFetch, guardHono, signRequest } from "./http/fetch.js";
export type { Exemptions, GuardOptions } from "./http/guard.js";
export type { FollowerState, FollowOptions } from "./local/follower.js";
export { RedisReplayStore } from "./local/redis.js";
export type { RedisClient, RedisReplayStoreOptions } from "./local/redis.js";
export { MemoryReplayStore } from "./local/replay.js";
export type { Nonce, ReplayStore } from "./local/replay.js";
export { LocalVerifier } from "./local/verifier.js";
export type { LocalVerifierOptions } from "./local/verifier.js";
export type { Services } from "./services.js";
export type { ConnectOptions } from "./transport/options.js";
export type { Body, VerifiedMessage, Verifier } from "./verifier.js";
