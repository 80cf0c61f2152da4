package hubkey;

import com.google.crypto.tink.subtle.Ed25519Verify;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Set;

/**
 * The protocol's one Ed25519 rule.
 *
 * <p>Tink checks the cofactorless equation, that S is below the group order, and that R is
 * canonical, since it compares R's bytes with the point that it computes. This class adds that the
 * key is canonical, and that neither it nor R has small order. It calls Tink's own implementation
 * directly, so that no installed security provider can swap in the cofactored equation.
 */
final class PublicKey {
  /** The y coordinates, little-endian, of the eight points of order 1, 2, 4 and 8. */
  private static final Set<String> SMALL_ORDER =
      Set.of(
          "0100000000000000000000000000000000000000000000000000000000000000",
          "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
          "0000000000000000000000000000000000000000000000000000000000000000",
          "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
          "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a");

  /** With a first byte of 0xed or more, y is not below 2^255 - 19. */
  private static final String UNREDUCED_TAIL = "ff".repeat(30) + "7f";

  /** Null for a key that fails every check. */
  private final Ed25519Verify verifier;

  PublicKey(byte[] key) {
    verifier = isStrong(key) ? new Ed25519Verify(key) : null;
  }

  static PublicKey of(String did) throws MalformedException {
    return new PublicKey(Did.publicKey(did));
  }

  boolean verifies(byte[] message, byte[] signature) {
    if (verifier == null || !isStrong(signature)) {
      return false;
    }
    try {
      verifier.verify(signature, message);
      return true;
    } catch (GeneralSecurityException e) {
      return false;
    }
  }

  /** Whether the point in the first 32 bytes is canonical and not of small order. */
  private static boolean isStrong(byte[] bytes) {
    byte[] point = Arrays.copyOf(bytes, 32);
    point[31] &= 0x7f;
    String y = HexFormat.of().formatHex(point);
    boolean unreduced = Byte.toUnsignedInt(point[0]) >= 0xed && y.endsWith(UNREDUCED_TAIL);
    return !unreduced && !SMALL_ORDER.contains(y);
  }
}
