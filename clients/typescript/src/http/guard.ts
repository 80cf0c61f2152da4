// Checking an incoming request, whatever framework brought it.

import { asOutcome, NoVerdictError, RefusedError } from "../errors.js";
import { checkStrayNames, type Expectations, SENDER_OPTIONS, Senders } from "../expectations.js";
import { log, warnOnce } from "../log.js";
import type { Bytes } from "../platform/primitives.js";
import { Reason } from "../proto.js";
import { wholeNumber } from "../settings.js";
import { quoted } from "../text.js";
import type { VerifiedMessage, Verifier } from "../verifier.js";
import { boundLines, PROOF_HEADER, PURPOSE } from "./binding.js";

/** Enough of a target to see how a proxy rewrote it. */
const LONGEST_TARGET_SHOWN = 1_024;
const OPTIONS = [...SENDER_OPTIONS, "audience", "maxBodyBytes", "onReject"];

export interface GuardOptions extends Pick<
  Expectations,
  "audience" | (typeof SENDER_OPTIONS)[number]
> {
  /** The largest body; 1 MiB by default. */
  readonly maxBodyBytes?: number;
  /**
   * Told why a request was turned away, which its sender is not: a `RefusedError`, a
   * `NoVerdictError`, or a `RangeError` for a body over the limit.
   */
  readonly onReject?: (error: Error) => void;
}

export interface Exemptions {
  /** Paths that need no proof, such as `/healthz`. Each must equal the path as it was sent. */
  readonly exemptPaths?: readonly string[];
}

/** A framework's request. */
export interface Incoming {
  /** The object by which an earlier guard may have remembered this request. */
  readonly identity: object;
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
  readonly proof: string;
  readonly body: Bytes;
}

/** The response to send instead of calling the handler. */
export interface Rejection {
  readonly status: 401 | 413 | 503;
  readonly headers: Record<string, string>;
  readonly text: string;
}

const admissions = new WeakMap<object, Admission>();

/** Lets later guards on the same request use the checked body, and leave the spent nonce alone. */
export function remember(identity: object, admission: Admission): void {
  admissions.set(identity, admission);
}

export function admissionOf(identity: object): Admission | undefined {
  return admissions.get(identity);
}

/**
 * Checks the settings now, and gives the function that checks each request.
 *
 * @param onSlip Told of an unset or empty DID and of a stray name, which callers of the HTTP guards
 *   may pass on purpose.
 */
export function guard(
  verifier: Verifier,
  options: GuardOptions,
  onSlip: (problem: string) => void = warnOnce,
): (request: Incoming) => Promise<Admission | Rejection> {
  if (typeof (verifier as Partial<Verifier> | undefined)?.verify !== "function") {
    throw new TypeError("verifier: is neither a client nor a LocalVerifier");
  }
  checkStrayNames(Object.keys(options), OPTIONS, onSlip);
  const senders = new Senders(options, onSlip);
  const { requiredPrivileges, ownerPassport } = senders;
  const { audience, onReject, maxBodyBytes: limit = 1 << 20 } = options;
  wholeNumber("maxBodyBytes", limit, 0, Number.MAX_SAFE_INTEGER);

  async function admit(request: Incoming): Promise<Admission | undefined> {
    const { proof } = request;
    if (proof === undefined || proof.includes(",")) {
      throw new RefusedError(Reason.MALFORMED, `the request needs one ${PROOF_HEADER} header`);
    }
    const earlier = admissionOf(request.identity);
    const body = earlier?.body ?? (await wholeBody(request, limit));
    if (!body || body.length > limit) return undefined;
    const lines = await boundLines(request.method, request.target(), body);
    const expectedHub = senders.expectedHub(proof);
    const sender = await verifier.verify(proof, lines, {
      audience,
      purpose: PURPOSE,
      requiredPrivileges,
      ...(expectedHub && { expectedHub }),
      ...(ownerPassport && { ownerPassport }),
      ...(earlier?.proof === proof && { skipReplayCheck: true }),
    });
    return { sender, proof, body };
  }

  return async (request) => {
    const result = await admit(request).catch(asOutcome);
    if (result === undefined) {
      onReject?.(new RangeError(`the body is over the limit of ${limit} bytes`));
      return rejection(413, "BODY_TOO_LARGE");
    }
    if (result instanceof RefusedError) {
      onReject?.(new RefusedError(result.reason, `${result.detail} (${binding(request)})`));
      return rejection(401, result.reasonName, { "WWW-Authenticate": "Hubkey" });
    }
    if (result instanceof NoVerdictError) {
      log(`${result.message} (${binding(request)})`);
      onReject?.(result);
      return rejection(503, "NO_VERDICT");
    }
    return result;
  };
}

async function wholeBody(request: Incoming, limit: number): Promise<Bytes | undefined> {
  const declared = request.contentLength === undefined ? NaN : Number(request.contentLength);
  if (declared > limit) return undefined;
  const body = await request.readBody(limit);
  // The rest is somewhere else, where the handler might find it.
  if (body && body.length < declared) {
    throw new Error(`the guard could read only ${body.length} of the body's ${declared} bytes`);
  }
  return body;
}

/** The request as the guard bound it, for people. */
function binding(request: Incoming): string {
  const method = quoted(request.method);
  try {
    const target = quoted(request.target(), LONGEST_TARGET_SHOWN);
    return `method ${method}, target ${target}`;
  } catch {
    return `method ${method}, no target`;
  }
}

function rejection(
  status: Rejection["status"],
  text: string,
  headers: Record<string, string> = {},
): Rejection {
  return { status, text, headers: { "Content-Type": "text/plain; charset=utf-8", ...headers } };
}
