package hubkey;

import hubkey.v1.Reason;

/**
 * The verdict on a message that is not accepted.
 *
 * @param reason the first check that failed
 * @param detail what failed, with the values
 */
public record Refusal(Reason reason, String detail) implements Verdict {
  @Override
  public VerifiedMessage orThrow() throws RefusedException {
    throw new RefusedException(reason, detail);
  }
}
