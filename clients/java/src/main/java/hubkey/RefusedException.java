package hubkey;

import hubkey.v1.Reason;

/** The verdict is no. */
public final class RefusedException extends HubkeyException {
  private static final long serialVersionUID = 1;

  private final Reason reason;
  private final String detail;

  RefusedException(Reason reason, String detail) {
    super(reason + ": " + detail, null);
    this.reason = reason;
    this.detail = detail;
  }

  /** Returns the first check that failed. */
  public Reason reason() {
    return reason;
  }

  /** Returns what failed, with the values. It is for the receiver's logs, not for the sender. */
  public String detail() {
    return detail;
  }
}
