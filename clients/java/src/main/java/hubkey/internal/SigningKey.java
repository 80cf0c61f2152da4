package hubkey.internal;

import com.google.crypto.tink.subtle.Ed25519Sign;
import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import hubkey.v1.Envelope;
import hubkey.v1.Signature;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.util.HexFormat;

/** An Ed25519 key for tests. Nothing guards or wipes it. */
public final class SigningKey {
  private final byte[] publicKey;
  private final String did;
  private final Ed25519Sign signer;

  /** Takes 32 bytes. */
  public SigningKey(byte[] seed) {
    try {
      publicKey = Ed25519Sign.KeyPair.newKeyPairFromSeed(seed).getPublicKey();
      signer = new Ed25519Sign(seed);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
    var digits = new StringBuilder();
    var rest = new BigInteger(Formats.ED25519 + HexFormat.of().formatHex(publicKey), 16);
    while (rest.signum() > 0) {
      BigInteger[] parts = rest.divideAndRemainder(BigInteger.valueOf(Formats.BASE58.length()));
      digits.append(Formats.BASE58.charAt(parts[1].intValue()));
      rest = parts[0];
    }
    did = Formats.DID_PREFIX + digits.reverse();
  }

  /** Returns the 32 bytes of the public key. */
  public byte[] publicKey() {
    return publicKey.clone();
  }

  /** Returns the public key as a DID. */
  public String did() {
    return did;
  }

  /** Signs a payload of one of the types in {@link Formats}. */
  public Envelope seal(String type, Message.Builder payload) {
    ByteString bytes = payload.build().toByteString();
    return sign(Envelope.newBuilder().setPayloadType(type).setPayload(bytes).build());
  }

  /** Adds a signature. */
  public Envelope sign(Envelope envelope) {
    try {
      ByteString signature = ByteString.copyFrom(signer.sign(Formats.signingInput(envelope)));
      return envelope.toBuilder().addSignatures(Signature.newBuilder().setSig(signature)).build();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
