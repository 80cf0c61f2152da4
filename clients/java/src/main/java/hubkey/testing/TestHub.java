package hubkey.testing;

import com.google.common.hash.Hashing;
import com.google.protobuf.ByteString;
import hubkey.LocalVerifier;
import hubkey.Signer;
import hubkey.internal.Formats;
import hubkey.internal.SigningKey;
import hubkey.v1.Delegation;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.Proof;
import hubkey.v1.Revocation;
import hubkey.v1.RevocationKind;
import hubkey.v1.SignResponse;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/**
 * A throwaway hub with random keys, so that a handler's test needs no server. It signs in place of
 * a client for {@code HttpSigner} and {@code GrpcSigner}. Its delegation lasts a day.
 */
public final class TestHub implements Signer {
  private static final SecureRandom RANDOM = new SecureRandom();

  private final SigningKey owner = new SigningKey(random(32));
  private final SigningKey key = new SigningKey(random(32));
  private final Envelope delegation;
  private final List<LocalVerifier> verifiers = new ArrayList<>();

  /** Null until the key is revoked. */
  private Envelope revocation;

  /** Makes a hub that no verifier has met. */
  public TestHub() {
    Instant now = Instant.now();
    delegation =
        owner.seal(
            Formats.DELEGATION,
            Delegation.newBuilder()
                .setHubDid(did())
                .setDelegatedTo(key.did())
                .addPrivileges("serve-hub")
                .addPrivileges("sign-hub-messages")
                .setIssuedAt(now.getEpochSecond())
                .setExpiresAt(now.getEpochSecond() + 86_400)
                .setSerial(now.toEpochMilli()));
  }

  /** Returns the hub's DID. */
  public String did() {
    return owner.did();
  }

  @Override
  public SignResponse sign(byte[] body, String audience, String purpose) {
    long now = Instant.now().getEpochSecond();
    Envelope message =
        key.seal(
            Formats.MESSAGE,
            HubMessage.newBuilder()
                .setHubDid(did())
                .setKey(key.did())
                .setAudience(audience)
                .setPurpose(purpose)
                .setBodySha256(sha256(body))
                .setNonce(ByteString.copyFrom(random(16)))
                .setIssuedAt(now)
                .setExpiresAt(now + 60));
    byte[] proof =
        Proof.newBuilder().setMessage(message).setDelegation(delegation).build().toByteArray();
    return SignResponse.newBuilder()
        .setProof(
            Formats.PROOF_PREFIX + Base64.getUrlEncoder().withoutPadding().encodeToString(proof))
        .setHubDid(did())
        .setMessageId(sha256(Formats.signingInput(message)))
        .setExpiresAt(now + 60)
        .build();
  }

  /** Returns a new verifier for this audience, which trusts the hub and hears of its revocation. */
  public synchronized LocalVerifier verifier(String audience) {
    LocalVerifier verifier = LocalVerifier.builder().audience(audience).trust(did()).build();
    verifiers.add(verifier);
    if (revocation != null) {
      verifier.offer(revocation);
    }
    return verifier;
  }

  /** Revokes the hub's key as compromised. The hub goes on signing with it, as a thief would. */
  public synchronized void revoke() {
    revocation =
        owner.seal(
            Formats.REVOCATION,
            Revocation.newBuilder()
                .setHubDid(did())
                .setRevokedKey(key.did())
                .setKind(RevocationKind.REVOCATION_KIND_COMPROMISED)
                .setRevokedAt(Instant.now().getEpochSecond()));
    verifiers.forEach(verifier -> verifier.offer(revocation));
  }

  private static byte[] random(int size) {
    byte[] bytes = new byte[size];
    RANDOM.nextBytes(bytes);
    return bytes;
  }

  private static ByteString sha256(byte[] bytes) {
    return ByteString.copyFrom(Hashing.sha256().hashBytes(bytes).asBytes());
  }
}
