package hubkey;

import com.google.common.hash.Hashing;
import com.google.protobuf.ByteString;

/** Digests, in the type that the wire uses. */
final class Sha256 {
  static final int SIZE = 32;

  private Sha256() {}

  static ByteString of(byte[] bytes) {
    return ByteString.copyFrom(Hashing.sha256().hashBytes(bytes).asBytes());
  }

  static ByteString of(ByteString bytes) {
    return ByteString.copyFrom(Hashing.sha256().hashBytes(bytes.asReadOnlyByteBuffer()).asBytes());
  }
}
