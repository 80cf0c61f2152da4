package hubkey;

import java.util.Base64;

/** Unpadded base64url in its one canonical spelling. */
final class Base64Url {
  private static final String PROBLEM = "is not canonical unpadded base64url";

  private Base64Url() {}

  static byte[] decode(String text) throws MalformedException {
    byte[] bytes;
    try {
      bytes = Base64.getUrlDecoder().decode(text);
    } catch (IllegalArgumentException e) {
      throw new MalformedException(PROBLEM);
    }
    // The JDK also takes padding, and stray bits in the last character.
    if (!encode(bytes).equals(text)) {
      throw new MalformedException(PROBLEM);
    }
    return bytes;
  }

  static String encode(byte[] bytes) {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
  }
}
