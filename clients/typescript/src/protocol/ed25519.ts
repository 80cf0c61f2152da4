// The protocol's one Ed25519 rule. The platform supplies the cofactorless equation, and the rest
// is comparing bytes: S below the group order, and R and the key canonical and not of small order.

import { primitives } from "#primitives";
import { hex } from "@scure/base";

import type { RawVerifier } from "../platform/primitives.js";
import { parseDid } from "./did.js";

/** Checks a 64-byte signature by one key. */
export type PublicKey = RawVerifier;

// Little-endian, as on the wire. RFC 8032, section 5.1, gives p and L.
const FIELD_PRIME = hex.decode(`ed${"ff".repeat(30)}7f`);
const GROUP_ORDER = hex.decode("edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010");
/** The y of the points of order 1, 2, 4, 8 and 8. With either sign of x they make all eight. */
const SMALL_ORDER_Y = [
  `01${"00".repeat(31)}`,
  `ec${"ff".repeat(30)}7f`,
  "00".repeat(32),
  "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
  "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
].map((y) => hex.decode(y));
/** The top bit of a point's last byte is the sign of x. */
const WITHOUT_SIGN = 0x7f;

/** The key in a DID. If the DID holds no usable key, it fails every signature. */
export async function importKey(did: string): Promise<PublicKey> {
  const bytes = parseDid(did);
  const equationHolds = isSoundPoint(bytes) ? await primitives.importEd25519(bytes) : undefined;
  return (message, signature) =>
    equationHolds !== undefined && isSoundSignature(signature) && equationHolds(message, signature);
}

function isSoundSignature(signature: Uint8Array): boolean {
  return (
    signature.length === 64 &&
    isSoundPoint(signature) &&
    compare(signature.subarray(32), GROUP_ORDER, 0xff) < 0
  );
}

/** The only other non-canonical encodings, with a negative zero for x, are of small order. */
function isSoundPoint(point: Uint8Array): boolean {
  return (
    compare(point, FIELD_PRIME, WITHOUT_SIGN) < 0 &&
    SMALL_ORDER_Y.every((y) => compare(point, y, WITHOUT_SIGN) !== 0)
  );
}

/** Compares the first 32 bytes as little-endian numbers, masking the value's highest byte. */
function compare(value: Uint8Array, bound: Uint8Array, highMask: number): number {
  for (let i = 31; i >= 0; i--) {
    const difference = ((value[i] ?? 0) & (i === 31 ? highMask : 0xff)) - (bound[i] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}
