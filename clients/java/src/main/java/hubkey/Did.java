package hubkey;

import static com.google.common.base.Preconditions.checkArgument;
import static hubkey.internal.Formats.BASE58;
import static hubkey.internal.Formats.DID_PREFIX;
import static hubkey.internal.Formats.ED25519;

import com.google.common.collect.ImmutableSet;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.Collection;
import java.util.HexFormat;
import java.util.Set;

/** Reads {@code did:key} strings. A key has one spelling, so checked DIDs compare as text. */
final class Did {
  private static final BigInteger RADIX = BigInteger.valueOf(BASE58.length());

  private Did() {}

  /** The 32 bytes in a DID, which need not be a usable key. */
  static byte[] publicKey(String did) throws MalformedException {
    int methodEnd = did.startsWith("did:") ? did.indexOf(':', 4) : -1;
    if (methodEnd < 0) {
      throw bad(did, "is not a DID; one starts with did:key:z6Mk");
    }
    if (!did.startsWith("did:key:")) {
      String method = Text.quoted(did.substring(4, methodEnd));
      throw bad(did, "has the method " + method + "; only did:key is supported");
    }
    // Decoding base58 takes quadratic time.
    if (did.length() > Fields.MAX_STRING) {
      throw bad(did, "is too long for a did:key");
    }
    byte[] bytes = did.startsWith(DID_PREFIX) ? base58(did.substring(DID_PREFIX.length())) : null;
    if (bytes == null) {
      throw bad(did, "is not did:key:z followed by base58btc");
    }
    String codec = bytes.length < 2 ? "" : HexFormat.of().formatHex(bytes, 0, 2);
    if (!codec.equals(ED25519)) {
      throw bad(did, "holds " + keyType(codec) + "; only Ed25519 is supported");
    }
    if (bytes.length != 34) {
      throw bad(did, "holds an Ed25519 key of " + (bytes.length - 2) + " bytes, not 32");
    }
    return Arrays.copyOfRange(bytes, 2, 34);
  }

  static boolean isValid(String did) {
    try {
      publicKey(did);
      return true;
    } catch (MalformedException e) {
      return false;
    }
  }

  /** Returns a DID that the application supplied, or throws {@link IllegalArgumentException}. */
  static String setting(String name, String did) {
    checkArgument(did != null && !did.isEmpty(), "%s is unset or empty; it takes a DID", name);
    try {
      publicKey(did);
      return did;
    } catch (MalformedException e) {
      throw new IllegalArgumentException(name + ": " + e.getMessage());
    }
  }

  /** Does the same for each of several, and keeps their order. */
  static Set<String> setting(String name, Collection<String> dids) {
    checkArgument(dids != null, "%s is unset; it takes DIDs", name);
    return dids.stream()
        .map(did -> setting("an entry of " + name, did))
        .collect(ImmutableSet.toImmutableSet());
  }

  /** Null for a character outside the alphabet. */
  private static byte[] base58(String digits) {
    BigInteger value = BigInteger.ZERO;
    int leadingZeros = 0;
    for (int i = 0; i < digits.length(); i++) {
      int digit = BASE58.indexOf(digits.charAt(i));
      if (digit < 0) {
        return null;
      }
      value = value.multiply(RADIX).add(BigInteger.valueOf(digit));
      if (value.signum() == 0) {
        leadingZeros++;
      }
    }
    byte[] signed = value.toByteArray();
    int size = (value.bitLength() + 7) / 8;
    byte[] bytes = new byte[leadingZeros + size];
    System.arraycopy(signed, signed.length - size, bytes, leadingZeros, size);
    return bytes;
  }

  private static String keyType(String codec) {
    return switch (codec) {
      case "" -> "no key";
      case "e701" -> "a key of type secp256k1";
      case "ea01", "eb01" -> "a key of type BLS12-381";
      case "ec01" -> "a key of type X25519";
      case "8024" -> "a key of type P-256";
      case "8124" -> "a key of type P-384";
      case "8224" -> "a key of type P-521";
      case "8324" -> "a key of type Ed448";
      case "8524" -> "a key of type RSA";
      default -> "an unknown key type (0x" + codec + "), or is mistyped";
    };
  }

  private static MalformedException bad(String did, String why) {
    return new MalformedException(Text.quoted(did) + " " + why);
  }
}
