package hubkey;

/** Data that breaks the protocol's rules of form. The message names the field and the cause. */
final class MalformedException extends Exception {
  private static final long serialVersionUID = 1;

  MalformedException(String detail) {
    super(detail, null, false, false);
  }

  MalformedException(String place, String problem) {
    this(place + ": " + problem);
  }
}
