package hubkey;

/** A message that was not accepted, or a call that failed. */
public abstract sealed class HubkeyException extends Exception
    permits RefusedException, NoVerdictException, CallException {
  private static final long serialVersionUID = 1;

  HubkeyException(String message, Throwable cause) {
    super(message, cause);
  }
}
