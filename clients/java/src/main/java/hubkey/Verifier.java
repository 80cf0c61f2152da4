package hubkey;

import hubkey.v1.VerifyRequest;

/** Judges messages: a {@link Client} through its server, a {@link LocalVerifier} in process. */
public interface Verifier {
  /**
   * Judges one message and, if it is accepted, spends its nonce.
   *
   * @throws RefusedException if the verdict is no
   * @throws NoVerdictException if the message was not judged
   */
  default VerifiedMessage verify(String proof, byte[] body, Expect expect)
      throws RefusedException, NoVerdictException {
    return verify(expect.screen(proof).request(proof, body));
  }

  /** Does the same, with every field of the request open to the caller. */
  VerifiedMessage verify(VerifyRequest request) throws RefusedException, NoVerdictException;
}
