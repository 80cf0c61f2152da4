package hubkey.http;

import static com.google.common.base.Preconditions.checkArgument;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.hash.Hashing;
import java.util.HexFormat;

/** The bytes that a proof binds, for use with other HTTP libraries. */
public final class HttpBinding {
  /** The header that carries the proof. */
  public static final String HEADER = "Hubkey-Proof";

  /** The purpose of every signed HTTP request. */
  public static final String PURPOSE = "hubkey-http-v1";

  private static final String PLAIN_PUNCTUATION = "-._~!$&()*+,;=:@/?";
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  private HttpBinding() {}

  /**
   * Returns the body of the message to sign or verify.
   *
   * @param rawPath the path as it travels, never decoded
   * @param rawQuery the same for the query, without its {@code ?}; null or empty if there is none
   * @throws IllegalArgumentException if the method is not printable ASCII, or the path holds a ?
   */
  public static byte[] message(String method, String rawPath, String rawQuery, byte[] body) {
    String digest = Hashing.sha256().hashBytes(body).toString();
    return String.join("\n", PURPOSE, method(method), target(rawPath, rawQuery), digest)
        .getBytes(US_ASCII);
  }

  /** Returns the path and query in their bound spelling, which {@code java.net.URI} accepts. */
  public static String target(String rawPath, String rawQuery) {
    checkArgument(rawPath.indexOf('?') < 0, "the path holds a ?; pass the query apart");
    String path = rawPath.isEmpty() ? "/" : rawPath;
    String text = rawQuery == null || rawQuery.isEmpty() ? path : path + "?" + rawQuery;
    // Encoding would turn a lone surrogate into a question mark.
    checkArgument(UTF_8.newEncoder().canEncode(text), "the target has a lone surrogate");
    byte[] bytes = text.getBytes(UTF_8);
    var target = new StringBuilder(bytes.length);
    int at = 0;
    while (at < bytes.length) {
      byte next = bytes[at++];
      if (next == '%' && isHex(bytes, at) && isHex(bytes, at + 1)) {
        target.append('%');
        target.append((char) Character.toUpperCase(bytes[at++]));
        target.append((char) Character.toUpperCase(bytes[at++]));
      } else if (next > 0
          && (Character.isLetterOrDigit(next) || PLAIN_PUNCTUATION.indexOf(next) >= 0)) {
        target.append((char) next);
      } else {
        target.append('%').append(HEX.toHexDigits(next));
      }
    }
    return target.toString();
  }

  static String method(String method) {
    checkArgument(
        !method.isEmpty() && method.chars().allMatch(c -> c > ' ' && c < 0x7f),
        "an HTTP method is printable ASCII");
    return method;
  }

  private static boolean isHex(byte[] bytes, int at) {
    return at < bytes.length && HexFormat.isHexDigit(bytes[at]);
  }
}
