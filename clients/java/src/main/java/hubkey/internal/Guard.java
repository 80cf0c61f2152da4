package hubkey.internal;

import static com.google.common.base.Preconditions.checkArgument;
import static java.util.Objects.requireNonNull;

import com.google.common.collect.ImmutableSet;
import hubkey.Expect;
import hubkey.NoVerdictException;
import hubkey.RefusedException;
import hubkey.VerifiedMessage;
import hubkey.Verifier;
import hubkey.http.HttpBinding;
import hubkey.v1.Reason;
import java.util.List;
import java.util.Set;

/** What the servlet filter and the gRPC interceptor do alike: judge, stack and log. */
public final class Guard {
  public static final int DEFAULT_MAX_BODY = 1 << 20;

  private final Verifier verifier;
  private final Expect expect;
  private final int maxBody;

  /** A request as it was bound. Its label is the method and the target, fit for a log. */
  public record Bound(String label, String proof, byte[] message, int bodySize) {}

  /** A request that these guards have let through, and whether one of them spent its nonce. */
  public record Pass(Bound request, VerifiedMessage sender, Set<Guard> guards, boolean spent) {}

  /** The kinds of answer that keep a request out. */
  public enum Outcome {
    REFUSED,
    TOO_LARGE,
    NO_VERDICT
  }

  /** A request that is kept out. The message is all that its sender learns. */
  public static final class Denial extends Exception {
    private static final long serialVersionUID = 1;

    private final Outcome outcome;

    private Denial(Outcome outcome, String answer) {
      super(answer, null, false, false);
      this.outcome = outcome;
    }

    /** Returns the kind of answer to give. */
    public Outcome outcome() {
      return outcome;
    }
  }

  /** The purpose in {@code expect} is replaced by HTTP's own. */
  public Guard(Verifier verifier, Expect expect, int maxBody) {
    checkArgument(maxBody >= 0, "the body limit must not be negative");
    this.verifier = requireNonNull(verifier, "the verifier is unset");
    this.expect = requireNonNull(expect, "the expectations are unset").purpose(HttpBinding.PURPOSE);
    this.maxBody = maxBody;
  }

  /** Logs a refusal, which any stranger can cause. */
  public static Denial refuse(String label, Reason reason, String detail) {
    Log.debug("refused " + label + ": " + reason + ": " + detail);
    return new Denial(Outcome.REFUSED, reason.name());
  }

  /** Logs why a request was not judged. */
  public static Denial noVerdict(String label, String cause) {
    Log.warn("no verdict on " + label + ": " + cause);
    return new Denial(Outcome.NO_VERDICT, "NO_VERDICT");
  }

  /** Returns the one proof among a request's headers. */
  public static String onlyProof(String label, List<String> proofs) throws Denial {
    if (proofs.size() != 1) {
      throw refuse(label, Reason.REASON_MALFORMED, "it has " + proofs.size() + " proofs, not 1");
    }
    return proofs.get(0);
  }

  /** Returns how many bytes a body may have. */
  public int maxBody() {
    return maxBody;
  }

  /** Denies a body that is over the limit. */
  public void checkSize(String label, long size) throws Denial {
    if (size > maxBody) {
      Log.debug("refused " + label + ": the body has over " + maxBody + " bytes");
      throw new Denial(Outcome.TOO_LARGE, "BODY_TOO_LARGE");
    }
  }

  /** Judges a request that no guard has seen. */
  public Pass admit(Bound request) throws Denial {
    return admit(new Pass(request, null, Set.of(), false));
  }

  /** Applies this guard's expectations to a request that others have let through. */
  public Pass admit(Pass earlier) throws Denial {
    if (earlier.guards().contains(this)) {
      return earlier;
    }
    Bound request = earlier.request();
    checkSize(request.label(), request.bodySize());
    try {
      VerifiedMessage sender =
          verifier.verify(
              request.proof(),
              request.message(),
              earlier.spent() ? expect.skipReplayCheck() : expect);
      Set<Guard> guards = ImmutableSet.<Guard>builder().addAll(earlier.guards()).add(this).build();
      return new Pass(request, sender, guards, earlier.spent() || expect.checksReplay());
    } catch (RefusedException e) {
      throw refuse(request.label(), e.reason(), e.detail());
    } catch (NoVerdictException e) {
      throw noVerdict(request.label(), e.getMessage());
    }
  }
}
