// What a receiver requires of a message, and the checks that keep a slip from requiring nothing.

import { RefusedError } from "./errors.js";
import { warnOnce } from "./log.js";
import { Reason } from "./proto.js";
import { parseUnverified } from "./protocol/envelope.js";
import * as field from "./protocol/field.js";
import { MalformedError, within } from "./protocol/invalid.js";
import { MESSAGE } from "./protocol/payloads.js";
import { splitProof } from "./protocol/proof.js";
import { didSet, notAnOption, textList } from "./settings.js";

/** What a receiver requires of a message, beyond a valid proof. */
export interface Expectations {
  /** Whom the message must be for. By default the verifier's own audience; never "any". */
  readonly audience?: string;
  /** Compared exactly. By default the purpose must be empty. */
  readonly purpose?: string;
  /** The hub that must have sent it, which is thereby trusted for this call. */
  readonly expectedHub?: string;
  /** In place of `expectedHub`: the sender must be one of these, and is thereby trusted. */
  readonly expectedHubs?: readonly string[];
  /** Hubs that are refused, whatever else trusts them. */
  readonly blockedHubs?: readonly string[];
  /** Privileges that the delegation must grant, besides `sign-hub-messages`. */
  readonly requiredPrivileges?: readonly string[];
  /** A Passport that must be a confirmed owner of the hub, which is thereby trusted. */
  readonly ownerPassport?: string;
  /** Judges a stored message at this time, in Unix seconds, with no replay check. */
  readonly receivedAt?: number;
  /** Neither looks up nor spends the nonce, so that a replay is accepted. */
  readonly skipReplayCheck?: boolean;
}

/** The expectations about who sends, which guards take too. */
export const SENDER_OPTIONS = [
  "expectedHub",
  "expectedHubs",
  "blockedHubs",
  "requiredPrivileges",
  "ownerPassport",
] as const;

const CALL_OPTIONS = [
  ...SENDER_OPTIONS,
  ...["audience", "purpose", "receivedAt", "skipReplayCheck", "signal", "timeoutMs"],
];
const SIGNED_MESSAGE = ["messageId", "hubDid", "expiresAt"];
const LIKE_AN_EXPECTATION = /hub|expect|owner|passport|privilege|block|deny|audience|purpose/i;

/** Who may send, from settings that have been checked. Empty text means "not given". */
export class Senders {
  readonly requiredPrivileges: readonly string[];
  readonly ownerPassport: string;
  readonly #expectedHub: string;
  readonly #expectedHubs: ReadonlySet<string> | undefined;
  readonly #blockedHubs: ReadonlySet<string>;

  /** @param onEmpty Told of a DID that is given as `undefined` or as empty text. */
  constructor(expect: Expectations, onEmpty: (problem: string) => void) {
    this.#expectedHub = optionalDid(expect, "expectedHub", onEmpty);
    this.ownerPassport = optionalDid(expect, "ownerPassport", onEmpty);
    this.#blockedHubs = didSet("blockedHubs", "blockedHubs" in expect ? expect.blockedHubs : []);
    if ("expectedHubs" in expect) {
      this.#expectedHubs = didSet("expectedHubs", expect.expectedHubs);
      if (this.#expectedHubs.size === 0) throw new RangeError("expectedHubs: lists no hub");
      if ("expectedHub" in expect)
        throw new TypeError("give expectedHub or expectedHubs, not both");
    }
    if ("requiredPrivileges" in expect && expect.requiredPrivileges === undefined) {
      warnOnce("requiredPrivileges: is unset, so no privilege is required");
    }
    this.requiredPrivileges = [...textList("requiredPrivileges", expect.requiredPrivileges ?? [])];
  }

  /**
   * Applies the lists, and gives the hub that a verifier must expect. The proof is unverified here,
   * so the hub that it names only ever leads to a refusal, or picks one of the listed hubs.
   */
  expectedHub(proof: string): string {
    if (!this.#expectedHubs && this.#blockedHubs.size === 0) return this.#expectedHub;
    const { message } = wellFormed(() => splitProof(proof));
    const signed = wellFormed(() => within("message", () => parseUnverified(MESSAGE, message)));
    const { hubDid } = signed.content;
    if (this.#blockedHubs.has(hubDid)) throw blocked(hubDid);
    if (!this.#expectedHubs) return this.#expectedHub;
    if (this.#expectedHubs.has(hubDid)) return hubDid;
    throw new RefusedError(Reason.WRONG_HUB, `the message names ${hubDid}, which is not expected`);
  }
}

export function checkCallNames(expect: Expectations): void {
  // A batch item may be a whole `SignedMessage` with its body.
  const carried = "messageId" in expect ? SIGNED_MESSAGE : [];
  const names = Object.keys(expect).filter((name) => !carried.includes(name));
  checkStrayNames(names, CALL_OPTIONS, warnOnce);
}

/**
 * Callers may keep data of their own among the options, or share them between a call and a guard.
 * So only what looks like a misspelt expectation is fatal, and `onStray` hears of the rest.
 */
export function checkStrayNames(
  names: readonly string[],
  known: readonly string[],
  onStray: (problem: string) => void,
): void {
  for (const name of names) {
    if (known.includes(name)) continue;
    const problem = notAnOption(name, known);
    if (LIKE_AN_EXPECTATION.test(name) && !CALL_OPTIONS.includes(name)) {
      throw new TypeError(problem);
    }
    onStray(problem);
  }
}

export function blocked(hub: string): RefusedError {
  return new RefusedError(Reason.BLOCKED, `${hub} is in blockedHubs`);
}

/** Reads part of a proof, and refuses the message if that part is malformed. */
export function wellFormed<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedError) throw new RefusedError(Reason.MALFORMED, error.message);
    throw error;
  }
}

function optionalDid(
  expect: Expectations,
  name: "expectedHub" | "ownerPassport",
  onEmpty: (problem: string) => void,
): string {
  if (!(name in expect)) return "";
  const value: unknown = expect[name];
  const advice = "give a DID, or leave the option out to let in every trusted hub";
  if (value === undefined || value === "") {
    const state = value === "" ? "empty" : "unset";
    onEmpty(`${name}: is ${state}, so it does not limit who may send; ${advice}`);
    return "";
  }
  if (typeof value !== "string") throw new TypeError(`${name}: is not text; ${advice}`);
  return field.did(name, value);
}
