import { base58, hex } from "@scure/base";

import { quoted } from "../text.js";
import { MalformedError } from "./invalid.js";
import { MAX_STRING } from "./limits.js";

const PREFIX = "did:key:z";
/** The multicodec code of an Ed25519 public key, as a varint. */
const ED25519 = [0xed, 0x01] as const;
const OTHER_KEY_TYPES: Partial<Record<string, string>> = {
  e701: "secp256k1",
  ea01: "BLS12-381",
  eb01: "BLS12-381",
  ec01: "X25519",
  "8024": "P-256",
  "8124": "P-384",
  "8224": "P-521",
  "8324": "Ed448",
  "8524": "RSA",
};

/** The DID of an Ed25519 public key. A key has one spelling, so DIDs compare as strings. */
export function formatDid(publicKey: Uint8Array): string {
  return PREFIX + base58.encode(Uint8Array.of(...ED25519, ...publicKey));
}

/** The 32 bytes in a DID. They need not be a usable key: such bytes fail every signature check. */
export function parseDid(text: string): Uint8Array {
  const bad = (why: string): MalformedError => new MalformedError(`${quoted(text)} ${why}`);
  const method = /^did:([^:]*):/.exec(text)?.[1];
  if (method === undefined) throw bad("is not a DID; one starts with did:key:z6Mk");
  if (method !== "key") throw bad(`has the method ${quoted(method)}; only did:key is supported`);
  // Decoding base58 takes quadratic time.
  if (text.length > MAX_STRING) throw bad("is too long for a did:key");
  const bytes = text.startsWith(PREFIX) ? decodeBase58(text.slice(PREFIX.length)) : undefined;
  if (bytes === undefined) throw bad("is not did:key:z followed by base58btc");
  if (bytes[0] !== ED25519[0] || bytes[1] !== ED25519[1]) {
    throw bad(`holds ${keyType(bytes)}; only Ed25519 is supported`);
  }
  const key = bytes.subarray(ED25519.length);
  if (key.length !== 32) throw bad(`holds an Ed25519 key of ${key.length} bytes, not 32`);
  return key;
}

/** Whether `parseDid` reads the text. */
export function isDid(text: string): boolean {
  try {
    parseDid(text);
    return true;
  } catch {
    return false;
  }
}

function decodeBase58(digits: string): Uint8Array | undefined {
  try {
    return base58.decode(digits);
  } catch {
    return undefined;
  }
}

function keyType(multicodec: Uint8Array): string {
  if (multicodec.length < 2) return "no key";
  const code = hex.encode(multicodec.subarray(0, 2));
  const name = OTHER_KEY_TYPES[code];
  return name ? `a key of type ${name}` : `an unknown key type (0x${code}), or is mistyped`;
}
