package hubkey;

import com.google.common.base.Utf8;
import com.google.protobuf.ByteString;
import java.util.List;

/** The rules for single payload fields. Every verifier has the same, or verdicts would differ. */
final class Fields {
  static final int MAX_STRING = 1024;

  /** The last second of the year 9999. */
  static final long MAX_TIME = 253_402_300_799L;

  /** The largest integer that JavaScript holds exactly. A notice with it closes its hub. */
  static final long MAX_SERIAL = (1L << 53) - 1;

  private static final int MAX_LIST = 32;

  private Fields() {}

  static void did(String name, String value) throws MalformedException {
    try {
      Did.publicKey(value);
    } catch (MalformedException e) {
      throw new MalformedException(name, e.getMessage());
    }
  }

  static void text(String name, String value) throws MalformedException {
    if (value.isEmpty()) {
      throw new MalformedException(name, "is required");
    }
    optionalText(name, value);
  }

  static void optionalText(String name, String value) throws MalformedException {
    atMost(name, Utf8.encodedLength(value), MAX_STRING, "bytes");
  }

  static void bytes(String name, ByteString value, int size) throws MalformedException {
    if (value.size() != size) {
      throw new MalformedException(name, "has " + value.size() + " bytes, not " + size);
    }
  }

  static void list(String name, List<?> values) throws MalformedException {
    atMost(name, values.size(), MAX_LIST, "entries");
  }

  static boolean isTime(long value) {
    return value >= 1 && value <= MAX_TIME;
  }

  static void time(String name, long value) throws MalformedException {
    if (!isTime(value)) {
      throw new MalformedException(
          name, value + " is outside 1 to " + MAX_TIME + " (Unix seconds)");
    }
  }

  static void period(long issuedAt, long expiresAt, long longest) throws MalformedException {
    time("issued_at", issuedAt);
    time("expires_at", expiresAt);
    if (expiresAt <= issuedAt) {
      throw new MalformedException("expires_at", expiresAt + " is not after issued_at " + issuedAt);
    }
    atMost("expires_at", expiresAt - issuedAt, longest, "seconds of lifetime");
  }

  static void serial(long value) throws MalformedException {
    // A uint64 of 2^63 or more is negative here.
    if (value < 1 || value > MAX_SERIAL) {
      throw new MalformedException(
          "serial", Long.toUnsignedString(value) + " is outside 1 to " + MAX_SERIAL);
    }
  }

  static void atMost(String name, long count, long limit, String unit) throws MalformedException {
    if (count > limit) {
      throw new MalformedException(name, count + " " + unit + " is over the limit of " + limit);
    }
  }
}
