package hubkey;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.crypto.tink.subtle.Ed25519Sign;
import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import hubkey.v1.Claim;
import hubkey.v1.CompromiseNotice;
import hubkey.v1.Delegation;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.Proof;
import hubkey.v1.Revocation;
import hubkey.v1.RevocationKind;
import hubkey.v1.Signature;
import hubkey.v1.Withdrawal;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.util.HexFormat;
import java.util.concurrent.atomic.AtomicLong;

/** Plays an owner, a server's key or a Passport. Its seed is the digest of its name. */
final class TestKey {
  static final String AUDIENCE = "receiver";

  private static final AtomicLong NONCES = new AtomicLong();

  final byte[] publicKey;
  final String did;
  private final Ed25519Sign signer;

  TestKey(String name) {
    try {
      byte[] seed = Sha256.of(name.getBytes(UTF_8)).toByteArray();
      publicKey = Ed25519Sign.KeyPair.newKeyPairFromSeed(seed).getPublicKey();
      signer = new Ed25519Sign(seed);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
    var digits = new StringBuilder();
    var rest = new BigInteger("ed01" + HexFormat.of().formatHex(publicKey), 16);
    while (rest.signum() > 0) {
      BigInteger[] parts = rest.divideAndRemainder(BigInteger.valueOf(58));
      digits.append(Did.BASE58.charAt(parts[1].intValue()));
      rest = parts[0];
    }
    did = Did.PREFIX + digits.reverse();
  }

  Envelope delegate(String key, long now) {
    return seal(
        Payloads.DELEGATION,
        Delegation.newBuilder()
            .setHubDid(did)
            .setDelegatedTo(key)
            .addPrivileges("serve-hub")
            .addPrivileges("sign-hub-messages")
            .setIssuedAt(now - 300)
            .setExpiresAt(now + 86_400)
            .setSerial(now * 1000));
  }

  Envelope revoke(String key, RevocationKind kind, long at) {
    return seal(
        Payloads.REVOCATION,
        Revocation.newBuilder().setHubDid(did).setRevokedKey(key).setKind(kind).setRevokedAt(at));
  }

  Envelope notice(long serial) {
    return seal(
        Payloads.NOTICE,
        CompromiseNotice.newBuilder().setHubDid(did).setIssuedAt(1).setSerial(serial));
  }

  Envelope own(TestKey hub) {
    var claim = Claim.newBuilder().setSubject(did).setHubDid(hub.did).setIssuedAt(1);
    return hub.sign(seal(Payloads.CLAIM, claim.setType("HubOwnership").setRole("owner")));
  }

  Envelope withdraw(Envelope claim) {
    return seal(
        Payloads.WITHDRAWAL,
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
        .setMessage(seal(Payloads.MESSAGE, message))
        .setDelegation(delegation)
        .build();
  }

  static String text(Proof proof) {
    return "hk1." + Base64Url.encode(proof.toByteArray());
  }

  private Envelope seal(String type, Message.Builder payload) {
    return sign(
        Envelope.newBuilder()
            .setPayloadType(type)
            .setPayload(payload.build().toByteString())
            .build());
  }

  private Envelope sign(Envelope envelope) {
    try {
      ByteString signature = ByteString.copyFrom(signer.sign(Dsse.signingInput(envelope)));
      return envelope.toBuilder().addSignatures(Signature.newBuilder().setSig(signature)).build();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
