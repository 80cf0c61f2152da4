import { base64urlnopad, hex } from "@scure/base";

import type { Bytes, Primitives } from "./primitives.js";

function subtle(): SubtleCrypto {
  if (!("subtle" in crypto)) {
    throw new Error("WebCrypto is missing: serve this page over https, or from localhost");
  }
  return crypto.subtle;
}

export const primitives: Primitives = {
  sha256: async (data) => new Uint8Array(await subtle().digest("SHA-256", data as Bytes)),

  async importEd25519(bytes) {
    try {
      const key = await subtle().importKey("raw", bytes as Bytes, "Ed25519", false, ["verify"]);
      return (message, signature) => subtle().verify("Ed25519", key, signature as Bytes, message);
    } catch (error) {
      // Any other failure says nothing about the key, and must not pass for a bad signature.
      if (error instanceof DOMException && error.name === "DataError") return undefined;
      throw error;
    }
  },

  toBase64url: (bytes) => base64urlnopad.encode(bytes),

  fromBase64url(text) {
    try {
      const bytes = base64urlnopad.decode(text);
      return base64urlnopad.encode(bytes) === text ? bytes : undefined;
    } catch {
      return undefined;
    }
  },

  toHex: (bytes) => hex.encode(bytes),

  equal: (one, other) => one.length === other.length && one.every((byte, i) => byte === other[i]),
};
