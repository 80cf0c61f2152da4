// The entry point `hubkey/testing`: a throwaway hub, so that a handler's test needs no server.

import { create, type Message, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import type { GenMessage } from "@bufbuild/protobuf/codegenv2";

import type { SignedMessage, Signer, SignOptions } from "./client.js";
import { LocalVerifier, type LocalVerifierOptions } from "./local/verifier.js";
import { keyFromSeed, sign, type SigningKey } from "./owner/key.js";
import * as proto from "./proto.js";
import { type PayloadKind, recordId, signingInput } from "./protocol/envelope.js";
import { DELEGATION, MESSAGE, REVOCATION } from "./protocol/payloads.js";
import { joinProof } from "./protocol/proof.js";
import { type Body, digest } from "./verifier.js";

const DELEGATION_LIFETIME = 30n * 86_400n;
const MESSAGE_LIFETIME = 60;

/** A hub whose keys live in memory. It signs wherever a client does, as in `signRequest`. */
export class TestHub implements Signer {
  readonly did: string;
  readonly #owner: SigningKey;
  readonly #key: SigningKey;
  readonly #delegation: proto.Envelope;
  readonly #verifiers: LocalVerifier[] = [];
  readonly #revocations: proto.Envelope[] = [];

  private constructor(owner: SigningKey, key: SigningKey, delegation: proto.Envelope) {
    this.did = owner.did;
    this.#owner = owner;
    this.#key = key;
    this.#delegation = delegation;
  }

  /** @param privileges What its delegation grants, beside `serve-hub` and `sign-hub-messages`. */
  static async create(privileges: readonly string[] = []): Promise<TestHub> {
    const [owner, key] = await Promise.all([keyFromSeed(random(32)), keyFromSeed(random(32))]);
    const issuedAt = now();
    const delegation = await seal(owner, DELEGATION, proto.DelegationSchema, {
      hubDid: owner.did,
      delegatedTo: key.did,
      privileges: ["serve-hub", "sign-hub-messages", ...privileges],
      issuedAt,
      expiresAt: issuedAt + DELEGATION_LIFETIME,
      serial: 1n,
    });
    return new TestHub(owner, key, delegation);
  }

  /** Signs even after `revoke`, as a thief would. */
  async sign(body: Body, options: SignOptions): Promise<SignedMessage> {
    const issuedAt = now();
    const expiresAt = issuedAt + BigInt(options.lifetimeSeconds || MESSAGE_LIFETIME);
    const message = await seal(this.#key, MESSAGE, proto.HubMessageSchema, {
      hubDid: this.did,
      key: this.#key.did,
      audience: options.audience,
      purpose: options.purpose,
      bodySha256: await digest(body),
      nonce: random(16),
      issuedAt,
      expiresAt,
    });
    return {
      proof: joinProof(message, this.#delegation),
      messageId: await recordId(signingInput(MESSAGE.type, message.payload)),
      hubDid: this.did,
      expiresAt: Number(expiresAt),
    };
  }

  /** A verifier that trusts this hub, and hears of `revoke`. */
  async verifier(options: LocalVerifierOptions = {}): Promise<LocalVerifier> {
    const trustedHubs = [this.did, ...(options.trustedHubs ?? [])];
    const verifier = new LocalVerifier({ ...options, trustedHubs });
    this.#verifiers.push(verifier);
    await verifier.addRecords(this.#revocations);
    return verifier;
  }

  /** Revokes the key as compromised, at every verifier that `verifier` gave or will give. */
  async revoke(): Promise<void> {
    const revocation = await seal(this.#owner, REVOCATION, proto.RevocationSchema, {
      hubDid: this.did,
      revokedKey: this.#key.did,
      kind: proto.RevocationKind.COMPROMISED,
      revokedAt: now(),
    });
    this.#revocations.push(revocation);
    await Promise.all(this.#verifiers.map((verifier) => verifier.addRecords([revocation])));
  }
}

async function seal<T extends Message>(
  key: SigningKey,
  kind: PayloadKind<T>,
  schema: GenMessage<T>,
  fields: MessageInitShape<GenMessage<T>>,
): Promise<proto.Envelope> {
  const payload = toBinary(schema, create(schema, fields));
  // Throws for what a server would not sign, such as an empty audience.
  kind.decode(payload);
  const signatures = [{ sig: await sign(key, signingInput(kind.type, payload)) }];
  return create(proto.EnvelopeSchema, { payloadType: kind.type, payload, signatures });
}

function random(size: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(size));
}

function now(): bigint {
  return BigInt(Math.floor(Date.now() / 1000));
}
