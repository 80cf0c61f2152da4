// What the remote and the in-process verifier have in common.

import { primitives } from "#primitives";

import * as field from "./protocol/field.js";
import { utf8 } from "./text.js";

/** A message's body: bytes, text that stands for its UTF-8, or a digest made elsewhere. */
export type Body = Uint8Array | ArrayBuffer | string | { readonly sha256: Uint8Array };

/** What a receiver requires of a message, beyond a valid proof. */
export interface Expectations {
  /** Whom the message must be for. By default the verifier's own audience; never "any". */
  readonly audience?: string;
  /** Compared exactly. By default the purpose must be empty. */
  readonly purpose?: string;
  /** The hub that must have sent it, which is thereby trusted for this call. */
  readonly expectedHub?: string;
  /** Privileges that the delegation must grant, besides `sign-hub-messages`. */
  readonly requiredPrivileges?: readonly string[];
  /** A Passport that must be a confirmed owner of the hub, which is thereby trusted. */
  readonly ownerPassport?: string;
  /** Judges a stored message at this time, in Unix seconds, with no replay check. */
  readonly receivedAt?: number;
  /** Neither looks up nor spends the nonce, so that a replay is accepted. */
  readonly skipReplayCheck?: boolean;
}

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
export interface Question extends Required<Expectations> {
  readonly proof: string;
  readonly bodySha256: Uint8Array;
}

/** Checks a call's own fields. A fault in them means that there is no verdict. */
export async function ask(proof: string, body: Body, expect: Expectations): Promise<Question> {
  if (typeof proof !== "string") throw new TypeError("proof: is not a string");
  const { expectedHub = "", ownerPassport = "", receivedAt = 0 } = expect;
  return {
    proof,
    audience: expect.audience ?? "",
    purpose: expect.purpose ?? "",
    expectedHub: expectedHub === "" ? "" : field.did("expectedHub", expectedHub),
    requiredPrivileges: expect.requiredPrivileges ?? [],
    ownerPassport: ownerPassport === "" ? "" : field.did("ownerPassport", ownerPassport),
    receivedAt: receivedAt === 0 ? 0 : field.time("receivedAt", receivedAt),
    skipReplayCheck: expect.skipReplayCheck === true,
    bodySha256: await digest(body),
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
