package hubkey;

import static hubkey.v1.Reason.REASON_BAD_DELEGATION_SIGNATURE;
import static hubkey.v1.Reason.REASON_BAD_MESSAGE_SIGNATURE;
import static hubkey.v1.Reason.REASON_BODY_MISMATCH;
import static hubkey.v1.Reason.REASON_DELEGATION_MISMATCH;
import static hubkey.v1.Reason.REASON_MALFORMED;
import static hubkey.v1.Reason.REASON_WRONG_AUDIENCE;
import static hubkey.v1.Reason.REASON_WRONG_HUB;
import static hubkey.v1.Reason.REASON_WRONG_PURPOSE;

import com.google.common.cache.Cache;
import com.google.common.cache.CacheBuilder;
import com.google.protobuf.ByteString;
import hubkey.internal.Formats;
import hubkey.v1.Delegation;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.Proof;
import hubkey.v1.Reason;
import java.util.HexFormat;

/**
 * The checks that need no stored state, from MALFORMED to WRONG_PURPOSE.
 *
 * <p>It remembers which delegations' signatures it has checked, and nothing else: revocation,
 * expiry and trust are judged on every call.
 */
final class Authenticator {
  private static final int MAX_PROOF_TEXT = 48 * 1024;

  /** About 10,000 ordinary delegations. */
  private static final long CACHE_BYTES = 16 << 20;

  private final Cache<ByteString, Delegate> delegates =
      CacheBuilder.newBuilder()
          .maximumWeight(CACHE_BYTES)
          .<ByteString, Delegate>weigher((envelope, delegate) -> 1024 + 4 * envelope.size())
          .build();

  /** A message that a delegated key really signed, for this body, audience and purpose. */
  record Authentic(HubMessage message, ByteString id, Delegate delegate) {}

  /** A delegation that its hub really signed, and the key that it is to. */
  record Delegate(Envelope envelope, ByteString id, Delegation delegation, PublicKey key) {}

  Authentic authenticate(Question question) throws RefusedException {
    Proof proof;
    HubMessage message;
    Delegate delegate;
    String place = "proof";
    try {
      proof = parseProof(question.request().getProof());
      place = "message";
      message = Payloads.message(proof.getMessage());
      place = "delegation";
      delegate = delegate(proof.getDelegation());
    } catch (MalformedException e) {
      throw new RefusedException(REASON_MALFORMED, place + ": " + e.getMessage());
    }
    String hub = delegate.delegation().getHubDid();
    String key = delegate.delegation().getDelegatedTo();
    if (!message.getHubDid().equals(hub) || !message.getKey().equals(key)) {
      throw new RefusedException(
          REASON_DELEGATION_MISMATCH,
          "the message is from key %s of hub %s, but the delegation is to key %s of hub %s"
              .formatted(message.getKey(), message.getHubDid(), key, hub));
    }
    if (!Dsse.isSignedBy(proof.getMessage(), 0, delegate.key())) {
      throw new RefusedException(
          REASON_BAD_MESSAGE_SIGNATURE, "the message is not signed by " + key);
    }
    checkIntent(message, question);
    return new Authentic(message, Dsse.id(proof.getMessage()), delegate);
  }

  /** The hub that a proof claims to be from. */
  static String unverifiedHub(String proof) throws MalformedException {
    return Payloads.message(parseProof(proof).getMessage()).getHubDid();
  }

  private static Proof parseProof(String text) throws MalformedException {
    Fields.atMost("text", text.length(), MAX_PROOF_TEXT, "characters");
    if (!text.startsWith(Formats.PROOF_PREFIX)) {
      throw new MalformedException("does not start with \"hk1.\"");
    }
    Proof proof =
        Dsse.decodeMinimal(
            Proof.parser(), Base64Url.decode(text.substring(Formats.PROOF_PREFIX.length())));
    if (!proof.hasMessage() || !proof.hasDelegation()) {
      throw new MalformedException("has no " + (proof.hasMessage() ? "delegation" : "message"));
    }
    return proof;
  }

  private Delegate delegate(Envelope envelope) throws MalformedException, RefusedException {
    ByteString bytes = envelope.toByteString();
    Delegate delegate = delegates.getIfPresent(bytes);
    if (delegate == null) {
      Delegation delegation = Payloads.delegation(envelope);
      if (!Dsse.isSignedBy(envelope, 0, PublicKey.of(delegation.getHubDid()))) {
        throw new RefusedException(
            REASON_BAD_DELEGATION_SIGNATURE,
            "the delegation is not signed by the owner key " + delegation.getHubDid());
      }
      delegate =
          new Delegate(
              envelope, Dsse.id(envelope), delegation, PublicKey.of(delegation.getDelegatedTo()));
      delegates.put(bytes, delegate);
    }
    return delegate;
  }

  private static void checkIntent(HubMessage message, Question question) throws RefusedException {
    if (!message.getBodySha256().equals(question.bodySha256())) {
      throw new RefusedException(
          REASON_BODY_MISMATCH,
          "the signed body has SHA-256 %s, but this one has %s"
              .formatted(
                  HexFormat.of().formatHex(message.getBodySha256().toByteArray()),
                  HexFormat.of().formatHex(question.bodySha256().toByteArray())));
    }
    String expectedHub = question.request().getExpectedHub();
    if (!expectedHub.isEmpty()) {
      checkEqual(REASON_WRONG_HUB, "hub", message.getHubDid(), expectedHub);
    }
    checkEqual(REASON_WRONG_AUDIENCE, "audience", message.getAudience(), question.audience());
    checkEqual(
        REASON_WRONG_PURPOSE, "purpose", message.getPurpose(), question.request().getPurpose());
  }

  private static void checkEqual(Reason reason, String name, String signed, String wanted)
      throws RefusedException {
    if (!signed.equals(wanted)) {
      throw new RefusedException(
          reason,
          "the message's %s is %s, not %s"
              .formatted(name, Text.quoted(signed), Text.quoted(wanted)));
    }
  }
}
