package hubkey;

import static hubkey.internal.Formats.CLAIM;
import static hubkey.internal.Formats.DELEGATION;
import static hubkey.internal.Formats.MESSAGE;
import static hubkey.internal.Formats.NOTICE;
import static hubkey.internal.Formats.REVOCATION;
import static hubkey.internal.Formats.WITHDRAWAL;

import hubkey.v1.Attribute;
import hubkey.v1.Claim;
import hubkey.v1.CompromiseNotice;
import hubkey.v1.Delegation;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.Revocation;
import hubkey.v1.Withdrawal;

/** The rules of form for each payload that verdicts depend on. No signature is checked here. */
final class Payloads {
  private static final long MAX_MESSAGE_LIFETIME = 3_600;
  private static final long MAX_DELEGATION_LIFETIME = 398 * 86_400;

  private Payloads() {}

  static HubMessage message(Envelope envelope) throws MalformedException {
    HubMessage message = Dsse.parseUnverified(envelope, MESSAGE, 1, HubMessage.parser());
    Fields.did("hub_did", message.getHubDid());
    Fields.did("key", message.getKey());
    Fields.text("audience", message.getAudience());
    Fields.optionalText("purpose", message.getPurpose());
    Fields.bytes("body_sha256", message.getBodySha256(), Sha256.SIZE);
    Fields.bytes("nonce", message.getNonce(), 16);
    Fields.period(message.getIssuedAt(), message.getExpiresAt(), MAX_MESSAGE_LIFETIME);
    return message;
  }

  static Delegation delegation(Envelope envelope) throws MalformedException {
    Delegation delegation = Dsse.parseUnverified(envelope, DELEGATION, 1, Delegation.parser());
    Fields.did("hub_did", delegation.getHubDid());
    Fields.did("delegated_to", delegation.getDelegatedTo());
    if (delegation.getDelegatedTo().equals(delegation.getHubDid())) {
      throw new MalformedException("delegated_to", "is the owner key itself");
    }
    Fields.list("privileges", delegation.getPrivilegesList());
    for (String privilege : delegation.getPrivilegesList()) {
      Fields.optionalText("privileges", privilege);
    }
    Fields.period(delegation.getIssuedAt(), delegation.getExpiresAt(), MAX_DELEGATION_LIFETIME);
    Fields.serial(delegation.getSerial());
    return delegation;
  }

  static Revocation revocation(Envelope envelope) throws MalformedException {
    Revocation revocation = Dsse.parseUnverified(envelope, REVOCATION, 1, Revocation.parser());
    Fields.did("hub_did", revocation.getHubDid());
    Fields.did("revoked_key", revocation.getRevokedKey());
    Fields.optionalText("reason", revocation.getReason());
    Fields.time("revoked_at", revocation.getRevokedAt());
    return revocation;
  }

  static CompromiseNotice notice(Envelope envelope) throws MalformedException {
    CompromiseNotice notice = Dsse.parseUnverified(envelope, NOTICE, 1, CompromiseNotice.parser());
    Fields.did("hub_did", notice.getHubDid());
    Fields.optionalText("reason", notice.getReason());
    Fields.time("issued_at", notice.getIssuedAt());
    Fields.serial(notice.getSerial());
    return notice;
  }

  static Claim claim(Envelope envelope) throws MalformedException {
    Claim claim = Dsse.parseUnverified(envelope, CLAIM, 2, Claim.parser());
    Fields.did("subject", claim.getSubject());
    Fields.text("type", claim.getType());
    Fields.did("hub_did", claim.getHubDid());
    if (envelope.getSignaturesCount() == 2 && claim.getSubject().equals(claim.getHubDid())) {
      throw new MalformedException("a hub cannot co-sign its own claim");
    }
    Fields.optionalText("role", claim.getRole());
    Fields.list("attributes", claim.getAttributesList());
    for (Attribute attribute : claim.getAttributesList()) {
      Fields.text("attribute name", attribute.getName());
      Fields.optionalText("attribute value", attribute.getValue());
    }
    Fields.time("issued_at", claim.getIssuedAt());
    if (claim.getExpiresAt() != 0) {
      Fields.period(claim.getIssuedAt(), claim.getExpiresAt(), Fields.MAX_TIME);
    }
    return claim;
  }

  static Withdrawal withdrawal(Envelope envelope) throws MalformedException {
    Withdrawal withdrawal = Dsse.parseUnverified(envelope, WITHDRAWAL, 1, Withdrawal.parser());
    Fields.did("issuer", withdrawal.getIssuer());
    Fields.bytes("record_id", withdrawal.getRecordId(), Sha256.SIZE);
    Fields.time("issued_at", withdrawal.getIssuedAt());
    return withdrawal;
  }
}
