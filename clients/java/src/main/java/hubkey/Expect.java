package hubkey;

import static com.google.common.base.Preconditions.checkArgument;

import hubkey.v1.VerifyRequest;
import java.time.Instant;

/**
 * What a receiver requires of a message, beyond a valid proof. It is immutable: each method returns
 * a changed copy. A bad DID or time is an {@link IllegalArgumentException}.
 */
public final class Expect {
  private final VerifyRequest fields;

  private Expect(VerifyRequest.Builder fields) {
    this.fields = fields.build();
  }

  /** Expects the verifier's own audience, an empty purpose, and any hub that it trusts. */
  public static Expect defaults() {
    return new Expect(VerifyRequest.newBuilder());
  }

  /** Requires this audience. */
  public Expect audience(String audience) {
    return new Expect(fields.toBuilder().setAudience(audience));
  }

  /** Requires exactly this purpose. */
  public Expect purpose(String purpose) {
    return new Expect(fields.toBuilder().setPurpose(purpose));
  }

  /** Requires this hub, and thereby trusts it for the call. */
  public Expect hub(String did) {
    // On the wire an empty DID means no requirement, which an unset variable must not cause.
    return new Expect(fields.toBuilder().setExpectedHub(Did.argument(did)));
  }

  /** Requires that the delegation grants this privilege too. */
  public Expect privilege(String privilege) {
    return new Expect(fields.toBuilder().addRequiredPrivileges(privilege));
  }

  /** Requires this Passport as a confirmed owner, and thereby trusts its hub for the call. */
  public Expect owner(String passport) {
    return new Expect(fields.toBuilder().setOwnerPassport(Did.argument(passport)));
  }

  /** Judges a stored message at the time when it arrived, with no replay check. */
  public Expect receivedAt(Instant time) {
    checkArgument(Fields.isTime(time.getEpochSecond()), "%s is outside 1970 to 9999", time);
    return new Expect(fields.toBuilder().setReceivedAt(time.getEpochSecond()));
  }

  /** Neither looks up nor spends the nonce, so that a replay is accepted. */
  public Expect skipReplayCheck() {
    return new Expect(fields.toBuilder().setSkipReplayCheck(true));
  }

  /** Returns the request that asks this of one message. It holds the body's digest only. */
  public VerifyRequest request(String proof, byte[] body) {
    return fields.toBuilder().setProof(proof).setBodySha256(Sha256.of(body)).build();
  }
}
