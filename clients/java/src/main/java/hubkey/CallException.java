package hubkey;

import com.google.common.base.Throwables;
import io.grpc.Status;
import java.util.Objects;

/** The server could not be reached, or answered with an error. */
public final class CallException extends HubkeyException {
  private static final long serialVersionUID = 1;

  private final Status.Code code;

  CallException(Status status) {
    super(describe(status), status.getCause());
    this.code = status.getCode();
  }

  /** Returns the gRPC status code. */
  public Status.Code code() {
    return code;
  }

  static String describe(Status status) {
    var text = new StringBuilder(status.getCode().name());
    if (status.getDescription() != null) {
      text.append(": ").append(status.getDescription().lines().findFirst().orElse(""));
    }
    if (status.getCause() != null) {
      Throwable root = Throwables.getRootCause(status.getCause());
      text.append(": ")
          .append(Objects.toString(root.getMessage(), root.getClass().getSimpleName()));
    }
    return Text.printable(text.toString());
  }
}
