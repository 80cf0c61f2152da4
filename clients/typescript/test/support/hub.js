// Plays a hub's owner and its operational key, with Node's Ed25519.

import { createHash, generateKeyPairSync, randomBytes, sign } from "node:crypto";

import { create, toBinary } from "@bufbuild/protobuf";
import * as proto from "hubkey/proto";

import { formatDid } from "../../dist/protocol/did.js";

export const AUDIENCE = "the receiver";
export const NOW = 1_800_000_000;

const SCHEMAS = {
  message: proto.HubMessageSchema,
  delegation: proto.DelegationSchema,
  revocation: proto.RevocationSchema,
  "compromise-notice": proto.CompromiseNoticeSchema,
  announcement: proto.AnnouncementSchema,
  claim: proto.ClaimSchema,
  reference: proto.ReferenceSchema,
  withdrawal: proto.WithdrawalSchema,
  "key-possession": proto.KeyPossessionSchema,
};

export const sha256 = (data) => createHash("sha256").update(data).digest();

export function newKey() {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const did = formatDid(publicKey.export({ type: "spki", format: "der" }).subarray(-32));
  return { did, publicKey, sign: (input) => sign(null, input, privateKey) };
}

export function signedBytes({ payloadType, payload }) {
  const header = `DSSEv1 ${payloadType.length} ${payloadType} ${payload.length} `;
  return Buffer.concat([Buffer.from(header), payload]);
}

export const idOf = (envelope) => sha256(signedBytes(envelope));

export function envelope(name, fields, ...signers) {
  const unsigned = {
    payloadType: `application/vnd.hubkey.${name}.v1+protobuf`,
    payload: toBinary(SCHEMAS[name], create(SCHEMAS[name], fields)),
  };
  const signatures = signers.map((signer) => ({ sig: signer.sign(signedBytes(unsigned)) }));
  return create(proto.EnvelopeSchema, { ...unsigned, signatures });
}

export function proofText(message, delegation) {
  const bytes = toBinary(proto.ProofSchema, create(proto.ProofSchema, { message, delegation }));
  return `hk1.${Buffer.from(bytes).toString("base64url")}`;
}

export class Hub {
  owner = newKey();
  key = newKey();
  did = this.owner.did;

  constructor(now = NOW) {
    this.now = BigInt(now);
    this.serial = this.now * 1000n;
    this.delegation = this.delegate(this.key.did);
  }

  record(name, fields) {
    return envelope(name, { hubDid: this.did, issuedAt: this.now, ...fields }, this.owner);
  }

  delegate(delegatedTo, fields) {
    return this.record("delegation", {
      delegatedTo,
      privileges: ["serve-hub", "sign-hub-messages"],
      issuedAt: this.now - 300n,
      expiresAt: this.now + 86_400n,
      serial: ++this.serial,
      ...fields,
    });
  }

  revoke(revokedKey = this.key.did, kind = proto.RevocationKind.COMPROMISED, revokedAt = this.now) {
    return this.record("revocation", { revokedKey, kind, revokedAt });
  }

  /** A confirmed ownership claim. */
  ownedBy(passport, fields) {
    const claim = { subject: passport.did, type: "HubOwnership", hubDid: this.did, role: "owner" };
    return envelope("claim", { ...claim, issuedAt: this.now, ...fields }, passport, this.owner);
  }

  message(body = "", fields = {}) {
    const message = {
      hubDid: this.did,
      key: this.key.did,
      audience: AUDIENCE,
      bodySha256: sha256(body),
      nonce: randomBytes(16),
      issuedAt: this.now,
      expiresAt: this.now + 600n,
    };
    return envelope("message", { ...message, ...fields }, this.key);
  }

  proof(body, fields) {
    return proofText(this.message(body, fields), this.delegation);
  }
}

export function withdrawal(issuer, record) {
  const fields = { issuer: issuer.did, recordId: idOf(record), issuedAt: BigInt(NOW) };
  return envelope("withdrawal", fields, issuer);
}
