// What the remote and the in-process verifier have in common.

import { primitives } from "#primitives";

import { checkCallNames, type Expectations, Senders } from "./expectations.js";
import { warnOnce } from "./log.js";
import * as field from "./protocol/field.js";
import { utf8 } from "./text.js";

/** A message's body: bytes, text that stands for its UTF-8, or a digest made elsewhere. */
export type Body = Uint8Array | ArrayBuffer | string | { readonly sha256: Uint8Array };

/** The facts about an accepted message. */
export interface VerifiedMessage {
  /** The hub that sent it. */
  readonly hubDid: string;
  /** The operational key that signed it. */
  readonly key: string;
  /** All that the key's delegation grants. */
  readonly privileges: readonly string[];
  /** When that delegation runs out, in Unix seconds. */
  readonly delegationExpiresAt: number;
  /** The message's ID, in lower-case hex. */
  readonly messageId: string;
  /** The Passports that are confirmed owners of the hub. */
  readonly owners: readonly string[];
}

/** Judges messages: a `Client` or a `LocalVerifier`. */
export interface Verifier {
  /**
   * Resolves only if the message is accepted, which spends its nonce.
   *
   * @throws RefusedError if the verdict is no, and NoVerdictError if there is none.
   */
  verify(proof: string, body: Body, expectations?: Expectations): Promise<VerifiedMessage>;
}

/** A call whose own fields are sound. As on the wire, empty and zero mean "not given". */
export interface Question extends Required<Omit<Expectations, "expectedHubs" | "blockedHubs">> {
  readonly proof: string;
  readonly bodySha256: Uint8Array;
}

/**
 * Checks a call's own fields. A fault in them means that there is no verdict.
 *
 * @throws RefusedError if the call's lists of hubs already rule the sender out.
 */
export async function ask(proof: string, body: Body, expect: Expectations): Promise<Question> {
  if (typeof proof !== "string") throw new TypeError("proof: is not a string");
  checkCallNames(expect);
  // Callers pass on optional values, and a VerifyRequest's fields, where empty is "not given".
  const senders = new Senders(expect, warnOnce);
  const { receivedAt = 0 } = expect;
  return {
    proof,
    audience: expect.audience ?? "",
    purpose: expect.purpose ?? "",
    requiredPrivileges: senders.requiredPrivileges,
    ownerPassport: senders.ownerPassport,
    receivedAt: receivedAt === 0 ? 0 : field.time("receivedAt", receivedAt),
    skipReplayCheck: expect.skipReplayCheck === true,
    bodySha256: await digest(body),
    expectedHub: senders.expectedHub(proof),
  };
}

export function digest(body: Body): Uint8Array | Promise<Uint8Array> {
  if (typeof body === "string") return primitives.sha256(utf8(body));
  if (ArrayBuffer.isView(body)) return primitives.sha256(body);
  if (body instanceof ArrayBuffer) return primitives.sha256(new Uint8Array(body));
  if (!ArrayBuffer.isView((body as Partial<typeof body> | undefined)?.sha256)) {
    throw new TypeError("body: give the bytes as sent, text or { sha256 }, and no parsed value");
  }
  return field.bytes("body.sha256", body.sha256, 32);
}
