/** Bytes that WebCrypto and Fetch take: not in shared memory. */
export type Bytes = Uint8Array<ArrayBuffer>;

/** Checks a signature by the cofactorless equation, and promises no more. */
export type RawVerifier = (message: Bytes, signature: Uint8Array) => boolean | Promise<boolean>;

/**
 * What the protocol needs of its platform. `#primitives` resolves to Node's, which are
 * synchronous and faster there, or to those of the web.
 */
export interface Primitives {
  sha256(data: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Gives `undefined` if the platform rejects the 32 bytes, and throws if it has no Ed25519. */
  importEd25519(key: Uint8Array): RawVerifier | Promise<RawVerifier | undefined>;
  /** Unpadded base64url. */
  toBase64url(bytes: Uint8Array): string;
  /** Gives `undefined` for every spelling but that of `toBase64url`. */
  fromBase64url(text: string): Uint8Array | undefined;
  toHex(bytes: Uint8Array): string;
  equal(one: Uint8Array, other: Uint8Array): boolean;
}
