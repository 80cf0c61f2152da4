package hubkey;

import static java.nio.charset.StandardCharsets.UTF_8;

/** Other people's text, made safe for errors and logs. */
final class Text {
  private static final int QUOTED_CODE_POINTS = 120;

  private Text() {}

  /** Shortened, escaped and in quotation marks. */
  static String quoted(String text) {
    boolean cut = text.codePointCount(0, text.length()) > QUOTED_CODE_POINTS;
    String shown = cut ? text.substring(0, text.offsetByCodePoints(0, QUOTED_CODE_POINTS)) : text;
    return '"' + printable(shown.replace("\\", "\\\\").replace("\"", "\\\"")) + (cut ? "\"…" : '"');
  }

  /** Escapes control, bidirectional and invisible characters. */
  static String printable(String text) {
    var safe = new StringBuilder(text.length());
    for (int point : text.codePoints().toArray()) {
      switch (Character.getType(point)) {
        case Character.CONTROL,
            Character.FORMAT,
            Character.SURROGATE,
            Character.LINE_SEPARATOR,
            Character.PARAGRAPH_SEPARATOR ->
            safe.append("\\u{").append(Integer.toHexString(point)).append('}');
        default -> safe.appendCodePoint(point);
      }
    }
    return safe.toString();
  }

  /** False for a lone surrogate, which protobuf would silently send as a question mark. */
  static boolean isUnicode(String text) {
    return new String(text.getBytes(UTF_8), UTF_8).equals(text);
  }
}
