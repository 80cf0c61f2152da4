package hubkey;

/** The verdict on one message of a batch. */
public sealed interface Verdict permits VerifiedMessage, Refusal {
  /** Returns the accepted message, or throws the refusal. */
  VerifiedMessage orThrow() throws RefusedException;
}
