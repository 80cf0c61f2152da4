package hubkey.grpc;

import static com.google.common.base.Preconditions.checkArgument;
import static hubkey.v1.Reason.REASON_MALFORMED;

import com.google.common.collect.ImmutableList;
import hubkey.Expect;
import hubkey.VerifiedMessage;
import hubkey.Verifier;
import hubkey.internal.Guard;
import hubkey.internal.Guard.Denial;
import hubkey.internal.Log;
import io.grpc.BindableService;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Lets a unary call through only if its proof is accepted, and refuses streams. Give each service
 * to {@link #protect}. Install the guard as the server's interceptor too, and a service that was
 * left out gets no verdict instead of being open. Verifying blocks the call's executor.
 */
public final class GrpcGuard implements ServerInterceptor {
  private static final Context.Key<Guard.Pass> PASS = Context.key("hubkey-pass");

  private final Guard guard;
  private final Set<String> exempt;

  /** Takes messages of up to 1 MiB. The purpose in {@code expect} is replaced by HTTP's own. */
  public GrpcGuard(Verifier verifier, Expect expect) {
    this(verifier, expect, Guard.DEFAULT_MAX_BODY);
  }

  /** Takes messages of up to {@code maxBody} bytes, the five of their frame included. */
  public GrpcGuard(Verifier verifier, Expect expect, int maxBody) {
    this(new Guard(verifier, expect, maxBody), Set.of());
  }

  private GrpcGuard(Guard guard, Set<String> exempt) {
    this.guard = guard;
    this.exempt = exempt;
  }

  /** Returns a copy that lets these methods through unchecked: {@code package.Service/Method}. */
  public GrpcGuard exempt(String... methods) {
    var all = new HashSet<>(exempt);
    for (String method : methods) {
      checkArgument(
          method != null && method.matches("/?[^/*]+/[^/*]+"),
          "an exempt method is written package.Service/Method, unlike %s",
          method);
      all.add(method.startsWith("/") ? method.substring(1) : method);
    }
    return new GrpcGuard(guard, all);
  }

  /** Returns the service behind this guard, which sees each message before it is parsed. */
  public ServerServiceDefinition protect(BindableService service) {
    return protect(service.bindService());
  }

  /** Does the same. Interceptors that are added to the result see messages as streams of bytes. */
  public ServerServiceDefinition protect(ServerServiceDefinition service) {
    return ServerInterceptors.intercept(ServerInterceptors.useInputStreamMessages(service), this);
  }

  /**
   * Returns who sent the call of the current {@link Context}.
   *
   * @throws IllegalStateException if the call is exempt or has not passed a guard
   */
  public static VerifiedMessage sender() {
    Guard.Pass pass = PASS.get();
    if (pass == null) {
      throw new IllegalStateException("the call has not passed a GrpcGuard; protect its service");
    }
    return pass.sender();
  }

  @Override
  public <Q, A> ServerCall.Listener<Q> interceptCall(
      ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
    MethodDescriptor<Q, A> method = call.getMethodDescriptor();
    if (exempt.contains(method.getFullMethodName())) {
      return next.startCall(call, headers);
    }
    String label = GrpcBinding.label(method);
    try {
      if (method.getType() != MethodDescriptor.MethodType.UNARY) {
        String why = "a proof cannot cover a stream; exempt the method to serve it unchecked";
        Log.warn("refusing " + label + ": " + why);
        throw Guard.refuse(label, REASON_MALFORMED, why);
      }
      Iterable<String> proofs = headers.getAll(GrpcBinding.PROOF);
      String proof =
          Guard.onlyProof(label, proofs == null ? List.of() : ImmutableList.copyOf(proofs));
      // One more than it takes, so that a second message is noticed.
      call.request(2);
      return new HeldCall<>(call, headers, next, label, proof);
    } catch (Denial denial) {
      return deny(call, denial);
    }
  }

  /** Ends the call, and returns a listener that ignores the rest of it. */
  private static <Q> ServerCall.Listener<Q> deny(ServerCall<Q, ?> call, Denial denial) {
    call.close(status(denial.outcome()).withDescription(denial.getMessage()), new Metadata());
    return new ServerCall.Listener<>() {};
  }

  private static Status status(Guard.Outcome outcome) {
    return switch (outcome) {
      case REFUSED -> Status.UNAUTHENTICATED;
      case TOO_LARGE -> Status.RESOURCE_EXHAUSTED;
      case NO_VERDICT -> Status.UNAVAILABLE;
    };
  }

  /** Keeps all of a call from the application until its message is accepted. */
  private final class HeldCall<Q, A> extends ServerCall.Listener<Q> {
    private final ServerCall<Q, A> call;
    private final Metadata headers;
    private final ServerCallHandler<Q, A> next;
    private final String label;
    private final String proof;
    private byte[] request;

    /** Null until the call is let through or denied. */
    private ServerCall.Listener<Q> onward;

    HeldCall(
        ServerCall<Q, A> call,
        Metadata headers,
        ServerCallHandler<Q, A> next,
        String label,
        String proof) {
      this.call = call;
      this.headers = headers;
      this.next = next;
      this.label = label;
      this.proof = proof;
    }

    @Override
    public void onMessage(Q message) {
      if (onward != null) {
        return;
      }
      try {
        if (request != null) {
          throw Guard.refuse(label, REASON_MALFORMED, "it has more than one message");
        }
        request = read(message);
      } catch (Denial denial) {
        onward = deny(call, denial);
      }
    }

    @Override
    public void onHalfClose() {
      if (onward != null) {
        return;
      }
      Guard.Pass pass;
      try {
        pass = admit();
      } catch (Denial denial) {
        onward = deny(call, denial);
        return;
      }
      onward = Contexts.interceptCall(Context.current().withValue(PASS, pass), call, headers, next);
      @SuppressWarnings("unchecked") // The message that was read was a stream too.
      Q verified = (Q) new ByteArrayInputStream(request);
      onward.onMessage(verified);
      onward.onHalfClose();
      if (call.isReady()) {
        onward.onReady();
      }
    }

    @Override
    public void onCancel() {
      if (onward != null) {
        onward.onCancel();
      }
    }

    @Override
    public void onComplete() {
      if (onward != null) {
        onward.onComplete();
      }
    }

    @Override
    public void onReady() {
      if (onward != null) {
        onward.onReady();
      }
    }

    private byte[] read(Q message) throws Denial {
      if (!(message instanceof InputStream stream)) {
        throw Guard.noVerdict(
            label, "the body has been parsed already; give the service to GrpcGuard.protect");
      }
      try {
        // With its frame, a message that is cut off here is over the limit.
        byte[] bytes = stream.readNBytes(guard.maxBody());
        guard.checkSize(label, (long) GrpcBinding.FRAME_HEADER + bytes.length);
        return bytes;
      } catch (IOException e) {
        throw Guard.noVerdict(label, "cannot read the body: " + e);
      }
    }

    private Guard.Pass admit() throws Denial {
      if (request == null) {
        throw Guard.refuse(label, REASON_MALFORMED, "it has no message");
      }
      byte[] message = GrpcBinding.message(call.getMethodDescriptor(), request);
      Guard.Pass earlier = PASS.get();
      // An interceptor between two guards may have changed the call.
      if (earlier != null
          && earlier.request().proof().equals(proof)
          && Arrays.equals(earlier.request().message(), message)) {
        return guard.admit(earlier);
      }
      return guard.admit(
          new Guard.Bound(label, proof, message, GrpcBinding.FRAME_HEADER + request.length));
    }
  }
}
