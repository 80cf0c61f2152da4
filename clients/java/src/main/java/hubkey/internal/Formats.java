package hubkey.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import hubkey.v1.Envelope;
import java.util.Arrays;

/** The protocol's labels and spellings, on which signers and verifiers must agree. */
public final class Formats {
  public static final String MESSAGE = "application/vnd.hubkey.message.v1+protobuf";
  public static final String DELEGATION = "application/vnd.hubkey.delegation.v1+protobuf";
  public static final String REVOCATION = "application/vnd.hubkey.revocation.v1+protobuf";
  public static final String NOTICE = "application/vnd.hubkey.compromise-notice.v1+protobuf";
  public static final String CLAIM = "application/vnd.hubkey.claim.v1+protobuf";
  public static final String WITHDRAWAL = "application/vnd.hubkey.withdrawal.v1+protobuf";

  public static final String PROOF_PREFIX = "hk1.";
  public static final String DID_PREFIX = "did:key:z";
  public static final String BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

  /** The multicodec that starts a DID's bytes, in hex. */
  public static final String ED25519 = "ed01";

  private Formats() {}

  /** The pre-authentication encoding, for an envelope of a known and therefore ASCII type. */
  public static byte[] signingInput(Envelope envelope) {
    String type = envelope.getPayloadType();
    ByteString payload = envelope.getPayload();
    String header = "DSSEv1 " + type.length() + " " + type + " " + payload.size() + " ";
    byte[] input = Arrays.copyOf(header.getBytes(UTF_8), header.length() + payload.size());
    payload.copyTo(input, header.length());
    return input;
  }
}
