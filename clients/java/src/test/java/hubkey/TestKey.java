package hubkey;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import hubkey.internal.Formats;
import hubkey.internal.SigningKey;
import hubkey.v1.Claim;
import hubkey.v1.CompromiseNotice;
import hubkey.v1.Delegation;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.Proof;
import hubkey.v1.Revocation;
import hubkey.v1.RevocationKind;
import hubkey.v1.Withdrawal;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** Plays an owner, a server's key or a Passport. Its seed is the digest of its name. */
final class TestKey {
  static final String AUDIENCE = "receiver";

  private static final AtomicLong NONCES = new AtomicLong();

  final byte[] publicKey;
  final String did;
  private final SigningKey signer;

  TestKey(String name) {
    signer = new SigningKey(Sha256.of(name.getBytes(UTF_8)).toByteArray());
    publicKey = signer.publicKey();
    did = signer.did();
  }

  Envelope delegate(String key, long now, String... morePrivileges) {
    return signer.seal(
        Formats.DELEGATION,
        Delegation.newBuilder()
            .setHubDid(did)
            .setDelegatedTo(key)
            .addPrivileges("serve-hub")
            .addPrivileges("sign-hub-messages")
            .addAllPrivileges(List.of(morePrivileges))
            .setIssuedAt(now - 300)
            .setExpiresAt(now + 86_400)
            .setSerial(now * 1000));
  }

  Envelope revoke(String key, RevocationKind kind, long at) {
    return signer.seal(
        Formats.REVOCATION,
        Revocation.newBuilder().setHubDid(did).setRevokedKey(key).setKind(kind).setRevokedAt(at));
  }

  Envelope notice(long serial) {
    return signer.seal(
        Formats.NOTICE,
        CompromiseNotice.newBuilder().setHubDid(did).setIssuedAt(1).setSerial(serial));
  }

  Envelope own(TestKey hub) {
    var claim = Claim.newBuilder().setSubject(did).setHubDid(hub.did).setIssuedAt(1);
    return hub.signer.sign(
        signer.seal(Formats.CLAIM, claim.setType("HubOwnership").setRole("owner")));
  }

  Envelope withdraw(Envelope claim) {
    return signer.seal(
        Formats.WITHDRAWAL,
        Withdrawal.newBuilder().setIssuer(did).setRecordId(Dsse.id(claim)).setIssuedAt(1));
  }

  /** A new message for {@link #AUDIENCE}, from the hub that has delegated to this key. */
  Proof prove(TestKey hub, Envelope delegation, byte[] body, String purpose, long now) {
    HubMessage.Builder message =
        HubMessage.newBuilder()
            .setHubDid(hub.did)
            .setKey(did)
            .setAudience(AUDIENCE)
            .setPurpose(purpose)
            .setBodySha256(Sha256.of(body))
            .setNonce(ByteString.copyFromUtf8("%016d".formatted(NONCES.incrementAndGet())))
            .setIssuedAt(now)
            .setExpiresAt(now + 60);
    return Proof.newBuilder()
        .setMessage(signer.seal(Formats.MESSAGE, message))
        .setDelegation(delegation)
        .build();
  }

  static String text(Proof proof) {
    return "hk1." + Base64Url.encode(proof.toByteArray());
  }
}
