// Recovery codes and the keys that they derive.

import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { entropyToMnemonic } from "@scure/bip39";

import { parseDid } from "../protocol/did.js";
import { utf8 } from "../text.js";
import { CodeError } from "./errors.js";
import { keyFromSeed, type SigningKey } from "./key.js";
import { readings } from "./readings.js";
import { plainText, readSheet } from "./sheet.js";
import { CODE_WORDS, nearWords, wordIndex, wordlist } from "./words.js";

/** Whose key a code derives: a hub's owner key, or a person's Passport key. */
export type KeyKind = "hub" | "passport";

const SALT = utf8("hubkey/v1");
const INFO = { hub: utf8("hub-owner"), passport: utf8("passport") };
const BAD_CHECKSUM = "the code's checksum fails: a word is wrong, or the words are out of order";
const AMBIGUOUS =
  "the order of the words is ambiguous: they may run down the columns, and not along the rows; " +
  "give the DID, or number the words";

/** 32 secret bytes, written as 24 words. Logging or serialising it shows nothing of them. */
export class RecoveryCode {
  #bytes: Uint8Array | undefined;

  private constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** A new code from the operating system's generator. */
  static generate(): RecoveryCode {
    return new RecoveryCode(crypto.getRandomValues(new Uint8Array(32)));
  }

  /**
   * Reads a code as people copy it. The checksum misses one error in 256, so use `parseFor`
   * wherever the DID is known.
   *
   * @throws CodeError
   */
  static parse(text: string): RecoveryCode {
    const { words, byColumns } = readSheet(plainText(text));
    const bytes = unpack(toIndices(words));
    if (
      byColumns &&
      byColumns.some((word, at) => word !== words[at]) &&
      unpack(toIndices(byColumns))
    ) {
      throw new CodeError(AMBIGUOUS);
    }
    if (!bytes) throw new CodeError(BAD_CHECKSUM);
    return new RecoveryCode(bytes);
  }

  /**
   * Reads a code, and accepts it only if it derives `expected`. That makes it safe to try every
   * reading: among other text, in a table, or down unnumbered columns.
   *
   * @throws CodeError, which says where if one word is wrong or two are swapped.
   */
  static async parseFor(text: string, kind: KeyKind, expected: string): Promise<RecoveryCode> {
    parseDid(expected);
    const plain = plainText(text);
    for (const reading of readings(plain)) {
      const bytes = unpack(reading);
      if (bytes && (await derive(bytes, kind)).did === expected) return new RecoveryCode(bytes);
    }

    const indices = toIndices(readSheet(plain).words);
    const bytes = unpack(indices);
    const found = bytes && (await derive(bytes, kind)).did;
    if (bytes && found === expected) return new RecoveryCode(bytes);
    for (const { mended, positions } of slips(indices)) {
      if ((await derive(mended, kind)).did !== expected) continue;
      mended.fill(0);
      const which = positions.join(" and ");
      throw new CodeError(
        positions.length === 1
          ? `word ${which} is in the word list, but is not the right one`
          : `words ${which} are swapped`,
        positions,
      );
    }
    if (found === undefined) throw new CodeError(BAD_CHECKSUM);
    throw new CodeError(
      `this code derives ${found}, not ${expected}; it is another hub's or a Passport's`,
    );
  }

  /** The key that the code derives. */
  async key(kind: KeyKind): Promise<SigningKey> {
    return derive(this.#secret(), kind);
  }

  /** The 24 words. */
  exposeWords(): string[] {
    return entropyToMnemonic(this.#secret(), wordlist).split(" ");
  }

  /** Whether `typed` is the word at `position`, counted from 1, or its first four letters. */
  hasWord(position: number, typed: string): boolean {
    const index = wordIndex(typed.trim().toLowerCase());
    return index !== undefined && wordlist[index] === this.exposeWords()[position - 1];
  }

  /** Overwrites the bytes. Strings that held the words are beyond any script's reach. */
  wipe(): void {
    this.#bytes?.fill(0);
    this.#bytes = undefined;
  }

  #secret(): Uint8Array {
    // Zeros would derive a key that anyone can derive.
    if (!this.#bytes) throw new Error("the code has been wiped");
    return this.#bytes;
  }
}

function derive(bytes: Uint8Array, kind: KeyKind): Promise<SigningKey> {
  // Without its `info`, HKDF would quietly derive another identity.
  if (!Object.hasOwn(INFO, kind)) throw new TypeError('the kind must be "hub" or "passport"');
  return keyFromSeed(hkdf(sha256, bytes, SALT, INFO[kind], 32));
}

function toIndices(typed: readonly string[]): number[] {
  const words = typed.map((word, at) => ({ word, at: at + 1, index: wordIndex(word) }));
  const wrong = words.filter(({ index }) => index === undefined);
  if (wrong.length > CODE_WORDS / 2) {
    throw new CodeError("these are not the words of a recovery code");
  }
  if (wrong.length > 0) {
    const faults = wrong.map(({ word, at }) => {
      const near = nearWords(word).join(", ");
      return `word ${at} is not in the word list${near && ` (perhaps: ${near})`}`;
    });
    const positions = wrong.map(({ at }) => at);
    throw new CodeError(faults.join("; "), positions);
  }
  return words.flatMap(({ index }) => index ?? []);
}

/** The bytes, if the checksum holds. `@scure/bip39` takes only text, and `slips` tries 50,000. */
function unpack(indices: readonly number[]): Uint8Array | undefined {
  const bytes = new Uint8Array(32);
  let [bits, count, filled] = [0, 0, 0];
  for (const index of indices) {
    bits = (bits << 11) | index;
    for (count += 11; count >= 8 && filled < bytes.length; count -= 8) {
      bytes[filled++] = bits >> (count - 8);
    }
  }
  return sha256(bytes)[0] === (bits & 0xff) ? bytes : undefined;
}

/** Every code with a sound checksum that is one swap, or one other word, away. */
function* slips(indices: number[]): Generator<{ mended: Uint8Array; positions: number[] }> {
  for (const [at, here] of indices.entries()) {
    for (const [other, there] of indices.entries()) {
      const mended = other > at && unpack(indices.with(at, there).with(other, here));
      if (mended) yield { mended, positions: [at + 1, other + 1] };
    }
    for (const index of wordlist.keys()) {
      const mended = unpack(indices.with(at, index));
      if (mended) yield { mended, positions: [at + 1] };
    }
  }
}
