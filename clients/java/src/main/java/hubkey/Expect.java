package hubkey;

import static com.google.common.base.Preconditions.checkArgument;
import static com.google.common.base.Preconditions.checkState;

import com.google.common.collect.Sets;
import hubkey.internal.Log;
import hubkey.v1.Reason;
import hubkey.v1.VerifyRequest;
import java.time.Instant;
import java.util.Collection;
import java.util.Set;

/**
 * What a receiver requires of a message, beyond a valid proof. It is immutable: each method returns
 * a changed copy. A bad or unset DID or time is an {@link IllegalArgumentException}.
 */
public final class Expect {
  private final VerifyRequest fields;

  /** The sender must be one of these. Empty if any trusted hub will do. */
  private final Set<String> hubs;

  private final Set<String> denied;

  private Expect(VerifyRequest fields, Set<String> hubs, Set<String> denied) {
    this.fields = fields;
    this.hubs = hubs;
    this.denied = denied;
  }

  /** Expects the verifier's own audience, an empty purpose, and any hub that it trusts. */
  public static Expect defaults() {
    return new Expect(VerifyRequest.getDefaultInstance(), Set.of(), Set.of());
  }

  /** Requires this audience. */
  public Expect audience(String audience) {
    return with(fields.toBuilder().setAudience(audienceSetting(audience)));
  }

  /** Requires exactly this purpose. */
  public Expect purpose(String purpose) {
    checkArgument(purpose != null, "the purpose is unset");
    return with(fields.toBuilder().setPurpose(purpose));
  }

  /** Requires this hub, and thereby trusts it for the call. It replaces any named before. */
  public Expect hub(String did) {
    // On the wire an empty DID means no requirement, which an unset variable must not cause.
    return new Expect(fields, Set.of(Did.setting("the expected hub", did)), denied);
  }

  /** Requires one of these hubs, and thereby trusts them. They replace any named before. */
  public Expect hubs(Collection<String> dids) {
    Set<String> listed = Did.setting("the list of expected hubs", dids);
    checkArgument(!listed.isEmpty(), "the list of expected hubs is empty");
    return new Expect(fields, listed, denied);
  }

  /** Refuses these hubs too as {@code REASON_BLOCKED}, however else they are trusted. */
  public Expect deny(Collection<String> dids) {
    Set<String> listed = Did.setting("the deny-list", dids);
    return new Expect(fields, hubs, Sets.union(denied, listed).immutableCopy());
  }

  /** Requires that the delegation grants this privilege too. */
  public Expect privilege(String privilege) {
    checkArgument(privilege != null, "the required privilege is unset");
    return with(fields.toBuilder().addRequiredPrivileges(privilege));
  }

  /** Requires this Passport as a confirmed owner, and thereby trusts its hub for the call. */
  public Expect owner(String passport) {
    return with(fields.toBuilder().setOwnerPassport(Did.setting("the owner", passport)));
  }

  /** Judges a stored message at the time when it arrived, with no replay check. */
  public Expect receivedAt(Instant time) {
    checkArgument(Fields.isTime(time.getEpochSecond()), "%s is outside 1970 to 9999", time);
    return with(fields.toBuilder().setReceivedAt(time.getEpochSecond()));
  }

  /** Neither looks up nor spends the nonce, so that a replay is accepted. */
  public Expect skipReplayCheck() {
    return with(fields.toBuilder().setSkipReplayCheck(true));
  }

  /** Returns whether accepting a message spends its nonce. */
  public boolean checksReplay() {
    return Question.checksReplay(fields);
  }

  /**
   * Returns the request that asks this of one message. It holds the body's digest only.
   *
   * @throws IllegalStateException if there is a deny-list, which no request can carry
   */
  public VerifyRequest request(String proof, byte[] body) {
    checkState(
        denied.isEmpty(), "a request cannot carry a deny-list; call verify(proof, body, expect)");
    return fields.toBuilder()
        .setExpectedHub(expectedHub(proof))
        .setProof(proof)
        .setBodySha256(Sha256.of(body))
        .build();
  }

  /** Applies the deny-list, and returns what is left to ask. */
  Expect screen(String proof) throws RefusedException {
    if (denied.isEmpty()) {
      return this;
    }
    String hub;
    try {
      hub = Authenticator.unverifiedHub(proof);
    } catch (MalformedException e) {
      throw new RefusedException(Reason.REASON_MALFORMED, "proof: " + e.getMessage());
    }
    if (denied.contains(hub)) {
      throw new RefusedException(Reason.REASON_BLOCKED, hub + " is on the deny-list");
    }
    return new Expect(fields, hubs, Set.of());
  }

  /** An empty audience has always meant the verifier's own, so it is no error. */
  static String audienceSetting(String audience) {
    checkArgument(audience != null, "the audience is unset");
    if (audience.isEmpty()) {
      Log.warnOnce("an audience was set to the empty string, which sets none");
    }
    return audience;
  }

  /** The proof only chooses among listed hubs. Given any other, the verifier refuses it. */
  private String expectedHub(String proof) {
    String first = hubs.isEmpty() ? "" : hubs.iterator().next();
    if (hubs.size() < 2) {
      return first;
    }
    try {
      String claimed = Authenticator.unverifiedHub(proof);
      return hubs.contains(claimed) ? claimed : first;
    } catch (MalformedException e) {
      return first;
    }
  }

  private Expect with(VerifyRequest.Builder changed) {
    return new Expect(changed.build(), hubs, denied);
  }
}
