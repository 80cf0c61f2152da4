import { Buffer } from "node:buffer";
import { createPublicKey, hash, verify } from "node:crypto";

import type { Primitives } from "./primitives.js";

const view = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export const primitives: Primitives = {
  sha256: (data) => hash("sha256", data, "buffer"),

  importEd25519(bytes) {
    const x = view(bytes).toString("base64url");
    const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
    return (message: Uint8Array, signature: Uint8Array) => verify(null, message, key, signature);
  },

  toBase64url: (bytes) => view(bytes).toString("base64url"),

  fromBase64url(text) {
    // Buffer skips whatever it cannot read, so only a round trip shows that the text is canonical.
    const bytes = Buffer.from(text, "base64url");
    if (bytes.toString("base64url") !== text) return undefined;
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  },

  toHex: (bytes) => view(bytes).toString("hex"),

  equal: (one, other) => Buffer.compare(one, other) === 0,
};
