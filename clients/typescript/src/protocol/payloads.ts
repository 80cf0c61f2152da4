// Each kind of signed data, with its rules of form.

import * as wire from "../gen/hubkey/v1/signed_pb.js";
import { payloadKind } from "./envelope.js";
import * as field from "./field.js";
import { MalformedError } from "./invalid.js";
import { MAX_DELEGATION_LIFETIME, MAX_MESSAGE_LIFETIME } from "./limits.js";

export const MESSAGE = payloadKind("message", wire.HubMessageSchema, (message) => {
  field.did("hub_did", message.hubDid);
  field.did("key", message.key);
  field.text("audience", message.audience);
  field.optionalText("purpose", message.purpose);
  field.bytes("body_sha256", message.bodySha256, 32);
  field.bytes("nonce", message.nonce, 16);
  field.period(message, MAX_MESSAGE_LIFETIME);
});

export const DELEGATION = payloadKind("delegation", wire.DelegationSchema, (delegation) => {
  field.did("hub_did", delegation.hubDid);
  field.did("delegated_to", delegation.delegatedTo);
  if (delegation.delegatedTo === delegation.hubDid) {
    throw new MalformedError("delegated_to: is the owner key itself");
  }
  for (const privilege of field.list("privileges", delegation.privileges)) {
    field.optionalText("privileges", privilege);
  }
  field.period(delegation, MAX_DELEGATION_LIFETIME);
  field.serial(delegation.serial);
});

export const REVOCATION = payloadKind("revocation", wire.RevocationSchema, (revocation) => {
  field.did("hub_did", revocation.hubDid);
  field.did("revoked_key", revocation.revokedKey);
  field.optionalText("reason", revocation.reason);
  field.time("revoked_at", revocation.revokedAt);
});

export const NOTICE = payloadKind("compromise-notice", wire.CompromiseNoticeSchema, (notice) => {
  field.did("hub_did", notice.hubDid);
  field.optionalText("reason", notice.reason);
  field.time("issued_at", notice.issuedAt);
  field.serial(notice.serial);
});

export const ANNOUNCEMENT = payloadKind("announcement", wire.AnnouncementSchema, (announcement) => {
  field.did("hub_did", announcement.hubDid);
  for (const { url, tlsPin } of field.list("endpoints", announcement.endpoints)) {
    field.text("url", url);
    if (tlsPin.length > 0) field.bytes("tls_pin", tlsPin, 32);
  }
  field.time("issued_at", announcement.issuedAt);
  field.serial(announcement.serial);
});

export const CLAIM = payloadKind("claim", wire.ClaimSchema, (claim) => {
  field.did("subject", claim.subject);
  field.text("type", claim.type);
  field.did("hub_did", claim.hubDid);
  field.optionalText("role", claim.role);
  for (const { name, value } of field.list("attributes", claim.attributes)) {
    field.text("attribute name", name);
    field.optionalText("attribute value", value);
  }
  field.openPeriod(claim);
});

export const REFERENCE = payloadKind("reference", wire.ReferenceSchema, (reference) => {
  field.did("hub_did", reference.hubDid);
  field.text("relation", reference.relation);
  field.text("uri", reference.uri);
  field.openPeriod(reference);
});

export const WITHDRAWAL = payloadKind("withdrawal", wire.WithdrawalSchema, (withdrawal) => {
  field.did("issuer", withdrawal.issuer);
  field.bytes("record_id", withdrawal.recordId, 32);
  field.time("issued_at", withdrawal.issuedAt);
});
