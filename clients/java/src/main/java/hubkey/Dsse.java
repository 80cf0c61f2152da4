package hubkey;

import static hubkey.internal.Formats.signingInput;

import com.google.protobuf.ByteString;
import com.google.protobuf.DiscardUnknownFieldsParser;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.Parser;
import hubkey.v1.Envelope;
import hubkey.v1.Signature;
import java.util.Arrays;

/** DSSE envelopes, and the minimal form of what they carry. */
final class Dsse {
  private static final int MAX_PAYLOAD = 16 * 1024;
  private static final int MAX_KEY_ID = 128;

  private Dsse() {}

  /** Checks an envelope's form and decodes its payload. It checks no signature. */
  static <M extends Message> M parseUnverified(
      Envelope envelope, String type, int mostSignatures, Parser<M> parser)
      throws MalformedException {
    if (!envelope.getPayloadType().equals(type)) {
      throw new MalformedException(
          "the payload type is " + Text.quoted(envelope.getPayloadType()) + ", not " + type);
    }
    int count = envelope.getSignaturesCount();
    if (count < 1 || count > mostSignatures) {
      throw new MalformedException(
          "the envelope has " + count + " signatures; it takes one, or two for a claim");
    }
    for (Signature signature : envelope.getSignaturesList()) {
      Fields.atMost("keyid", signature.getKeyidBytes().size(), MAX_KEY_ID, "bytes");
      Fields.bytes("sig", signature.getSig(), 64);
    }
    Fields.atMost("payload", envelope.getPayload().size(), MAX_PAYLOAD, "bytes");
    return decodeMinimal(parser, envelope.getPayload().toByteArray());
  }

  /**
   * Decodes only the one encoding that all protobuf runtimes read alike. protobuf-java writes that
   * form, so with unknown fields dropped any other input comes back different.
   */
  static <M extends Message> M decodeMinimal(Parser<M> parser, byte[] bytes)
      throws MalformedException {
    M message;
    try {
      message = DiscardUnknownFieldsParser.wrap(parser).parseFrom(bytes);
    } catch (InvalidProtocolBufferException e) {
      throw new MalformedException("the protobuf cannot be read", e.getMessage());
    }
    if (!Arrays.equals(message.toByteArray(), bytes)) {
      throw new MalformedException("the protobuf encoding is not in minimal form");
    }
    return message;
  }

  static ByteString id(Envelope envelope) {
    return Sha256.of(signingInput(envelope));
  }

  static boolean isSignedBy(Envelope envelope, int index, PublicKey key) {
    byte[] signature = envelope.getSignatures(index).getSig().toByteArray();
    return key.verifies(signingInput(envelope), signature);
  }
}
