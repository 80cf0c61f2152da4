import { type Code, ConnectError } from "@connectrpc/connect";

import { type Reason, ReasonSchema } from "./gen/hubkey/v1/verification_pb.js";
import { describe, printable } from "./text.js";

/** The verdict is no. */
export class RefusedError extends Error {
  override readonly name = "RefusedError";
  /** The first check that failed. */
  readonly reason: Reason;
  /** The reason's name in the contract, such as `REASON_KEY_REVOKED`. */
  readonly reasonName: string;
  /** For people: what failed, with the values. */
  readonly detail: string;

  constructor(reason: Reason, detail: string) {
    // A newer server may refuse for a reason that has no name here.
    const known = reason in ReasonSchema.value;
    const reasonName = known ? ReasonSchema.value[reason].name : "REASON_UNSPECIFIED";
    const safe = printable(detail);
    super(`${reasonName}: ${safe}`);
    this.reason = reason;
    this.reasonName = reasonName;
    this.detail = safe;
  }
}

/**
 * There is no verdict: the call's own fields are at fault, or the server or the replay store
 * failed. If the call reached either, the message's nonce may have been spent.
 */
export class NoVerdictError extends Error {
  override readonly name = "NoVerdictError";
  /** The gRPC status code, if a call to the server failed. */
  readonly code: Code | undefined;

  /** @param context What failed, where the cause may not say. */
  constructor(cause: unknown, context?: string) {
    super(`no verdict: ${context ? `${context}: ` : ""}${describe(cause)}`, { cause });
    this.code = cause instanceof ConnectError ? cause.code : undefined;
  }
}

/** Sorts anything that was thrown during verification into one of the two outcomes. */
export function asOutcome(error: unknown): RefusedError | NoVerdictError {
  const sorted = error instanceof RefusedError || error instanceof NoVerdictError;
  return sorted ? error : new NoVerdictError(error);
}
