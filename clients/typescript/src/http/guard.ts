// Checking an incoming request, whatever framework brought it.

import { asOutcome, RefusedError } from "../errors.js";
import type { Bytes } from "../platform/primitives.js";
import { Reason } from "../proto.js";
import { wholeNumber } from "../settings.js";
import type { Expectations, VerifiedMessage, Verifier } from "../verifier.js";
import { boundLines, PROOF_HEADER, PURPOSE } from "./binding.js";

export interface GuardOptions extends Pick<
  Expectations,
  "audience" | "expectedHub" | "requiredPrivileges" | "ownerPassport"
> {
  /** The largest body; 1 MiB by default. */
  readonly maxBodyBytes?: number;
  /**
   * Told why a request was turned away, which its sender is not: a `RefusedError`, a
   * `NoVerdictError`, or a `RangeError` for a body over the limit.
   */
  readonly onReject?: (error: Error) => void;
}

/** A framework's request. */
export interface Incoming {
  readonly method: string;
  /** The proof header's value, with several joined by commas. */
  readonly proof: string | undefined;
  readonly contentLength: string | undefined;
  /** Throws if there is no raw target to bind. */
  target(): string;
  /** Gives `undefined` as soon as the body is over the limit. */
  readBody(limit: number): Promise<Bytes | undefined>;
}

export interface Admission {
  readonly sender: VerifiedMessage;
  readonly body: Bytes;
}

/** The response to send instead of calling the handler. */
export interface Rejection {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly text: string;
}

/** Checks the settings now, and gives the function that checks each request. */
export function guard(
  verifier: Verifier,
  options: GuardOptions,
): (request: Incoming) => Promise<Admission | Rejection> {
  const { audience, expectedHub, requiredPrivileges, ownerPassport, onReject } = options;
  const expect = { audience, expectedHub, requiredPrivileges, ownerPassport, purpose: PURPOSE };
  const { maxBodyBytes: limit = 1 << 20 } = options;
  wholeNumber("maxBodyBytes", limit, 0, Number.MAX_SAFE_INTEGER);

  async function admit(request: Incoming): Promise<Admission | undefined> {
    const { proof } = request;
    if (proof === undefined || proof.includes(",")) {
      throw new RefusedError(Reason.MALFORMED, `the request needs one ${PROOF_HEADER} header`);
    }
    const body = Number(request.contentLength) > limit ? undefined : await request.readBody(limit);
    if (!body) return undefined;
    const lines = await boundLines(request.method, request.target(), body);
    return { sender: await verifier.verify(proof, lines, expect), body };
  }

  return async (request) => {
    const result = await admit(request).catch(asOutcome);
    if (result === undefined) {
      onReject?.(new RangeError(`the body is over the limit of ${limit} bytes`));
      return rejection(413, "BODY_TOO_LARGE");
    }
    if (!(result instanceof Error)) return result;
    onReject?.(result);
    return result instanceof RefusedError
      ? rejection(401, result.reasonName, { "WWW-Authenticate": "Hubkey" })
      : rejection(503, "NO_VERDICT");
  };
}

function rejection(status: number, text: string, headers: Record<string, string> = {}): Rejection {
  return { status, text, headers: { "Content-Type": "text/plain; charset=utf-8", ...headers } };
}
