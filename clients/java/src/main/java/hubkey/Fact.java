package hubkey;

import com.google.protobuf.ByteString;
import hubkey.internal.Formats;
import hubkey.v1.Claim;
import hubkey.v1.CompromiseNotice;
import hubkey.v1.Envelope;
import hubkey.v1.Revocation;
import hubkey.v1.RevocationKind;
import hubkey.v1.Withdrawal;
import java.util.Optional;

/** What a record with good signatures means for verdicts. */
sealed interface Fact {
  /** The DID in whose chain it belongs. */
  String did();

  /** The record's ID. */
  ByteString id();

  /** A key fails from {@code endsAt} on. */
  record KeyEnd(String did, ByteString id, String key, long endsAt) implements Fact {
    /** A compromised key fails at every time, since a thief can backdate. */
    static final long COMPROMISED = Long.MIN_VALUE;
  }

  /** Delegations up to this serial are void. */
  record Notice(String did, ByteString id, long serial) implements Fact {}

  /** A confirmed ownership claim. Zero for {@code expiresAt} means until it is withdrawn. */
  record Ownership(String did, ByteString id, String passport, long expiresAt) implements Fact {}

  /** The DID no longer stands by a claim. */
  record Withdrawn(String did, ByteString id, ByteString claim) implements Fact {}

  /** Empty for a record that is invalid, or that no verdict depends on. */
  static Optional<Fact> of(Envelope record) {
    try {
      return switch (record.getPayloadType()) {
        case Formats.REVOCATION -> signed(record, keyEnd(record));
        case Formats.NOTICE -> signed(record, notice(record));
        case Formats.WITHDRAWAL -> signed(record, withdrawn(record));
        case Formats.CLAIM -> ownership(record);
        default -> Optional.empty();
      };
    } catch (MalformedException e) {
      return Optional.empty();
    }
  }

  private static Optional<Fact> signed(Envelope record, Fact fact) throws MalformedException {
    boolean good = Dsse.isSignedBy(record, 0, PublicKey.of(fact.did()));
    return good ? Optional.of(fact) : Optional.empty();
  }

  private static Fact keyEnd(Envelope record) throws MalformedException {
    Revocation revocation = Payloads.revocation(record);
    boolean retired = revocation.getKind() == RevocationKind.REVOCATION_KIND_RETIRED;
    long endsAt = retired ? revocation.getRevokedAt() : KeyEnd.COMPROMISED;
    return new KeyEnd(revocation.getHubDid(), Dsse.id(record), revocation.getRevokedKey(), endsAt);
  }

  private static Fact notice(Envelope record) throws MalformedException {
    CompromiseNotice notice = Payloads.notice(record);
    return new Notice(notice.getHubDid(), Dsse.id(record), notice.getSerial());
  }

  private static Fact withdrawn(Envelope record) throws MalformedException {
    Withdrawal withdrawal = Payloads.withdrawal(record);
    return new Withdrawn(withdrawal.getIssuer(), Dsse.id(record), withdrawal.getRecordId());
  }

  private static Optional<Fact> ownership(Envelope record) throws MalformedException {
    Claim claim = Payloads.claim(record);
    if (record.getSignaturesCount() != 2
        || !claim.getType().equals("HubOwnership")
        || !claim.getRole().equals("owner")) {
      return Optional.empty();
    }
    PublicKey passport = PublicKey.of(claim.getSubject());
    PublicKey hub = PublicKey.of(claim.getHubDid());
    // The signatures come in either order, and no decision rests on keyid.
    boolean confirmed =
        Dsse.isSignedBy(record, 0, passport)
            ? Dsse.isSignedBy(record, 1, hub)
            : Dsse.isSignedBy(record, 1, passport) && Dsse.isSignedBy(record, 0, hub);
    if (!confirmed) {
      return Optional.empty();
    }
    return Optional.of(
        new Ownership(
            claim.getHubDid(), Dsse.id(record), claim.getSubject(), claim.getExpiresAt()));
  }
}
