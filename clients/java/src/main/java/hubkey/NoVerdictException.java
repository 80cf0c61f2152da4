package hubkey;

/**
 * The message was not judged: the request's own fields are at fault, or a server or a replay store
 * failed. If a call failed, the cause is a {@link CallException}, and the nonce may have been
 * spent.
 */
public final class NoVerdictException extends HubkeyException {
  private static final long serialVersionUID = 1;

  /** Says why there is no verdict. */
  public NoVerdictException(String message) {
    super(message, null);
  }

  /** Says why there is no verdict, and which failure lies behind that. */
  public NoVerdictException(String message, Throwable cause) {
    super(message, cause);
  }
}
