import { base64urlnopad, hex } from "@scure/base";

import type { Bytes } from "../platform/primitives.js";
import { formatDid } from "../protocol/did.js";
import { importKey } from "../protocol/ed25519.js";
import { utf8 } from "../text.js";

/** What comes before the seed in a PKCS#8 Ed25519 key (RFC 8410, section 7). */
const PKCS8_HEADER = hex.decode("302e020100300506032b657004220420");
/** No DSSE input starts like this, so its signature is no record. */
const PROBE = utf8("hubkey/v1 key check");

/** An owner key or a Passport key. WebCrypto signs with it, and never gives its bytes out. */
export class SigningKey {
  readonly did: string;
  /** Non-extractable. IndexedDB can keep it, and `restore` takes it back. */
  readonly cryptoKey: CryptoKey;

  private constructor(did: string, cryptoKey: CryptoKey) {
    this.did = did;
    this.cryptoKey = cryptoKey;
  }

  /** Takes back a key that was kept, after checking that it is this DID's. */
  static async restore(did: string, cryptoKey: CryptoKey): Promise<SigningKey> {
    if (cryptoKey.extractable) throw new TypeError("the key must be non-extractable");
    const key = new SigningKey(did, cryptoKey);
    const verifies = await importKey(did);
    if (!(await verifies(PROBE, await sign(key, PROBE)))) {
      throw new TypeError(`this is not the key of ${did}`);
    }
    return key;
  }
}

/** The key of a 32-byte seed, which is wiped. */
export async function keyFromSeed(seed: Uint8Array): Promise<SigningKey> {
  const pkcs8 = new Uint8Array(PKCS8_HEADER.length + seed.length);
  pkcs8.set(PKCS8_HEADER);
  pkcs8.set(seed, PKCS8_HEADER.length);
  seed.fill(0);
  const load = (extractable: boolean): Promise<CryptoKey> =>
    crypto.subtle.importKey("pkcs8", pkcs8, "Ed25519", extractable, ["sign"]);
  try {
    // Exporting is WebCrypto's only way from a private key to its public one.
    const { x = "" } = await crypto.subtle.exportKey("jwk", await load(true));
    return await SigningKey.restore(formatDid(base64urlnopad.decode(x)), await load(false));
  } finally {
    pkcs8.fill(0);
  }
}

export async function sign(key: SigningKey, input: Bytes): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.sign("Ed25519", key.cryptoKey, input));
}
