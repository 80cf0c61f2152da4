import type { Bytes } from "../platform/primitives.js";

export const PROOF_KEY = "hubkey-proof";
const HEADER_BYTES = 5;

/** The HTTP body that stands for a unary call: a copy of its message, in one uncompressed frame. */
export function frame(message: Uint8Array): Bytes {
  const body = new Uint8Array(HEADER_BYTES + message.length);
  new DataView(body.buffer).setUint32(1, message.length);
  body.set(message, HEADER_BYTES);
  return body;
}
