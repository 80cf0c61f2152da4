import { sha256 } from "@noble/hashes/sha2.js";

import { parseDid } from "../protocol/did.js";
import { utf8 } from "../text.js";
import { wordlist } from "./words.js";

/** 143 bits, and a length that no BIP-39 phrase has, so that no tool takes it for a code. */
export const FINGERPRINT_WORDS = 13;

/**
 * Thirteen words, joined by hyphens, to compare over the phone. They are public, and derive no key.
 *
 * @throws an Error that names the fault if `did` is no Ed25519 did:key.
 */
export function fingerprint(did: string): string {
  const digest = sha256(Uint8Array.of(...utf8("hubkey/v1 fingerprint"), ...parseDid(did)));
  const bits = Array.from(digest, (byte) => byte.toString(2).padStart(8, "0")).join("");
  const word = (at: number): string | undefined =>
    wordlist[parseInt(bits.slice(at * 11, (at + 1) * 11), 2)];
  return Array.from({ length: FINGERPRINT_WORDS }, (_, at) => word(at)).join("-");
}
