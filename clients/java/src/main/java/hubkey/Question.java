package hubkey;

import com.google.protobuf.ByteString;
import hubkey.v1.VerifyRequest;
import java.util.stream.Stream;

/**
 * A verify request whose own fields are sound, so that it will get a verdict.
 *
 * @param now the time to judge at: the verifier's clock, or {@code received_at}
 */
record Question(VerifyRequest request, ByteString bodySha256, String audience, long now) {
  static Question of(VerifyRequest request, String ownAudience, long clock)
      throws NoVerdictException {
    checkUnicode(request);
    String audience = request.getAudience().isEmpty() ? ownAudience : request.getAudience();
    long receivedAt = request.getReceivedAt();
    ByteString digest = digest(request);
    try {
      Fields.bytes("body_sha256", digest, Sha256.SIZE);
      if (audience.isEmpty()) {
        throw new MalformedException("audience", "is required, since this verifier has none");
      }
      if (receivedAt != 0) {
        Fields.time("received_at", receivedAt);
      }
      if (!request.getExpectedHub().isEmpty()) {
        Fields.did("expected_hub", request.getExpectedHub());
      }
      if (!request.getOwnerPassport().isEmpty()) {
        Fields.did("owner_passport", request.getOwnerPassport());
      }
    } catch (MalformedException e) {
      throw new NoVerdictException(e.getMessage());
    }
    return new Question(request, digest, audience, receivedAt == 0 ? clock : receivedAt);
  }

  static ByteString digest(VerifyRequest request) {
    return request.hasBodySha256() ? request.getBodySha256() : Sha256.of(request.getBody());
  }

  static void checkUnicode(VerifyRequest request) throws NoVerdictException {
    Stream<String> compared =
        Stream.concat(
            Stream.of(request.getAudience(), request.getPurpose()),
            request.getRequiredPrivilegesList().stream());
    if (!compared.allMatch(Text::isUnicode)) {
      throw new NoVerdictException("the audience, purpose or a privilege has a lone surrogate");
    }
  }

  static boolean checksReplay(VerifyRequest request) {
    return !request.getSkipReplayCheck() && request.getReceivedAt() == 0;
  }
}
