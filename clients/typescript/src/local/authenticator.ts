// The checks that need no stored state: MALFORMED to WRONG_PURPOSE.

import { primitives } from "#primitives";
import { LRUCache } from "lru-cache";

import { RefusedError } from "../errors.js";
import { wellFormed } from "../expectations.js";
import { type Delegation, type HubMessage, Reason } from "../proto.js";
import { importKey, type PublicKey } from "../protocol/ed25519.js";
import { parseUnverified, recordId, signingInput } from "../protocol/envelope.js";
import type { Unverified } from "../protocol/envelope.js";
import { within } from "../protocol/invalid.js";
import { DELEGATION, MESSAGE } from "../protocol/payloads.js";
import { splitProof } from "../protocol/proof.js";
import { quoted } from "../text.js";
import type { Question } from "../verifier.js";

/** About 7,000 ordinary delegations. */
const CACHE_BYTES = 16 << 20;

/** A message that a delegated key really signed, for this body, audience and purpose. */
export interface Authentic {
  readonly id: string;
  readonly message: HubMessage;
  readonly delegation: Delegation;
  /** Unlike the envelope's bytes, this is the same for every copy of the delegation. */
  readonly delegationId: string;
  /** The delegation's envelope, as a view into the proof. */
  readonly delegationBytes: Uint8Array;
}

/** A delegation with a good signature, and the key that it names. */
interface Delegate {
  readonly id: string;
  readonly delegation: Delegation;
  readonly key: PublicKey;
}

/**
 * Checks proofs, and remembers which delegations' signatures it has checked. Only that is cached,
 * by the envelope's exact bytes: revocation, expiry and trust are judged on every call.
 */
export class Authenticator {
  readonly #delegates = new LRUCache<string, Delegate>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (_, envelope) => 1024 + 3 * envelope.length,
  });

  /** Throws a RefusedError for the first check that fails. */
  async authenticate(question: Question): Promise<Authentic> {
    const parts = wellFormed(() => splitProof(question.proof));
    const signed = wellFormed(() =>
      within("message", () => parseUnverified(MESSAGE, parts.message)),
    );
    const cacheKey = primitives.toBase64url(parts.delegationBytes);
    let delegate = this.#delegates.get(cacheKey);
    if (!delegate) {
      delegate = await checkDelegation(
        wellFormed(() => within("delegation", () => parseUnverified(DELEGATION, parts.delegation))),
      );
      this.#delegates.set(cacheKey, delegate);
    }

    const { delegation, key } = delegate;
    const message = signed.content;
    if (message.hubDid !== delegation.hubDid || message.key !== delegation.delegatedTo) {
      throw new RefusedError(
        Reason.DELEGATION_MISMATCH,
        `the message is from key ${message.key} of hub ${message.hubDid}, ` +
          `but the delegation is to key ${delegation.delegatedTo} of hub ${delegation.hubDid}`,
      );
    }
    const input = signingInput(MESSAGE.type, signed.payload);
    if (!(await key(input, signed.signature))) {
      const detail = `the message is not signed by ${message.key}`;
      throw new RefusedError(Reason.BAD_MESSAGE_SIGNATURE, detail);
    }
    checkIntent(message, question);
    return {
      id: await recordId(input),
      message,
      delegation,
      delegationId: delegate.id,
      delegationBytes: parts.delegationBytes,
    };
  }
}

async function checkDelegation(signed: Unverified<Delegation>): Promise<Delegate> {
  const delegation = signed.content;
  const ownerKey = await importKey(delegation.hubDid);
  const input = signingInput(DELEGATION.type, signed.payload);
  if (!(await ownerKey(input, signed.signature))) {
    const detail = `the delegation is not signed by the owner key ${delegation.hubDid}`;
    throw new RefusedError(Reason.BAD_DELEGATION_SIGNATURE, detail);
  }
  return { id: await recordId(input), delegation, key: await importKey(delegation.delegatedTo) };
}

/** Checks that the message is the one that the caller means. */
function checkIntent(message: HubMessage, question: Question): void {
  if (!primitives.equal(message.bodySha256, question.bodySha256)) {
    const signed = primitives.toHex(message.bodySha256);
    const given = primitives.toHex(question.bodySha256);
    const detail = `the signed body has SHA-256 ${signed}, but this one has ${given}`;
    throw new RefusedError(Reason.BODY_MISMATCH, detail);
  }
  if (question.expectedHub !== "" && question.expectedHub !== message.hubDid) {
    const detail = `the message is from ${message.hubDid}, not ${question.expectedHub}`;
    throw new RefusedError(Reason.WRONG_HUB, detail);
  }
  requireSame(Reason.WRONG_AUDIENCE, "audience", message.audience, question.audience);
  requireSame(Reason.WRONG_PURPOSE, "purpose", message.purpose, question.purpose);
}

function requireSame(reason: Reason, name: string, signed: string, wanted: string): void {
  if (signed === wanted) return;
  const detail = `the message's ${name} is ${quoted(signed)}, not ${quoted(wanted)}`;
  throw new RefusedError(reason, detail);
}
