package hubkey;

import static com.google.common.base.Preconditions.checkArgument;

import hubkey.internal.Log;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A token, and the file in which its successor would appear. No error ever shows it. */
final class BearerToken {
  /** Null for a token that was given as text. */
  private final Path file;

  private volatile String value;

  private BearerToken(String value, Path file) {
    this.value = value;
    this.file = file;
  }

  static BearerToken of(String typed) {
    return new BearerToken(checked(typed), null);
  }

  static BearerToken read(Path file) throws IOException {
    return new BearerToken(checked(Files.readString(file)), file);
  }

  String value() {
    return value;
  }

  /** Reads the file again. The token stays as it is if the file holds none just now. */
  synchronized void reread() {
    if (file == null) {
      return;
    }
    try {
      value = checked(Files.readString(file));
    } catch (IOException | IllegalArgumentException e) {
      Log.warn("the token was refused, and " + file + " cannot be read again: " + e);
    }
  }

  private static String checked(String typed) {
    String token = typed.strip();
    checkArgument(!token.isEmpty(), "the token is empty");
    checkArgument(
        token.chars().allMatch(c -> c > ' ' && c < 0x7f),
        "the token holds characters that no token has");
    return token;
  }
}
