package hubkey.grpc;

import static com.google.common.base.Preconditions.checkState;
import static java.util.Objects.requireNonNull;

import hubkey.CallException;
import hubkey.Signer;
import hubkey.http.HttpBinding;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;

/**
 * Signs unary calls for one audience, and leaves streams unsigned. Signing blocks the thread that
 * sends the message. Interceptors nearer the wire see that message as {@code byte[]}.
 */
public final class GrpcSigner implements ClientInterceptor {
  private static final MethodDescriptor.Marshaller<byte[]> BYTES =
      new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(byte[] message) {
          return new ByteArrayInputStream(message);
        }

        @Override
        public byte[] parse(InputStream stream) {
          try (stream) {
            return stream.readAllBytes();
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        }
      };

  private final Signer signer;
  private final String audience;

  /** Signs through a client that has a sign token, or a test's hub. */
  public GrpcSigner(Signer signer, String audience) {
    this.signer = requireNonNull(signer, "the signer is unset");
    this.audience = requireNonNull(audience, "the audience is unset");
  }

  @Override
  public <Q, A> ClientCall<Q, A> interceptCall(
      MethodDescriptor<Q, A> method, CallOptions options, Channel next) {
    if (method.getType() != MethodDescriptor.MethodType.UNARY) {
      return next.newCall(method, options);
    }
    var raw = method.toBuilder(BYTES, method.getResponseMarshaller()).build();
    return new SignedCall<>(method, next.newCall(raw, options.withCompression("identity")));
  }

  /** Holds the headers back until the message is known. */
  private final class SignedCall<Q, A> extends ClientCall<Q, A> {
    private final MethodDescriptor<Q, A> method;
    private final ClientCall<byte[], A> wire;
    private Listener<A> listener;
    private Metadata headers;
    private int requested;
    private boolean started;

    /** It was cancelled, or failed, before it reached the wire. */
    private boolean abandoned;

    SignedCall(MethodDescriptor<Q, A> method, ClientCall<byte[], A> wire) {
      this.method = method;
      this.wire = wire;
    }

    @Override
    public synchronized void start(Listener<A> listener, Metadata headers) {
      this.listener = listener;
      this.headers = headers;
    }

    @Override
    public void request(int count) {
      synchronized (this) {
        if (!started) {
          requested = (int) Math.min(Integer.MAX_VALUE, (long) requested + count);
          return;
        }
      }
      wire.request(count);
    }

    @Override
    public void sendMessage(Q request) {
      // Encoded once, since another encoding of the same message may differ.
      byte[] bytes = BYTES.parse(method.streamRequest(request));
      String proof;
      try {
        byte[] message = GrpcBinding.message(method, bytes);
        proof = signer.sign(message, audience, HttpBinding.PURPOSE).getProof();
      } catch (CallException e) {
        abandon(
            Status.UNAVAILABLE
                .withDescription("cannot sign the call: " + e.getMessage())
                .withCause(e));
        return;
      }
      send(proof, bytes);
    }

    @Override
    public void halfClose() {
      if (!abandon(Status.INTERNAL.withDescription("a unary call needs a message"))) {
        wire.halfClose();
      }
    }

    @Override
    public void cancel(String message, Throwable cause) {
      if (!abandon(Status.CANCELLED.withDescription(message).withCause(cause))) {
        wire.cancel(message, cause);
      }
    }

    private synchronized void send(String proof, byte[] bytes) {
      checkState(!started, "a unary call takes one message");
      if (abandoned) {
        return;
      }
      started = true;
      headers.discardAll(GrpcBinding.PROOF);
      headers.put(GrpcBinding.PROOF, proof);
      wire.start(listener, headers);
      if (requested > 0) {
        wire.request(requested);
      }
      wire.sendMessage(bytes);
    }

    /** Ends the call here, once. Returns false if it is on the wire, and must end there. */
    private boolean abandon(Status status) {
      Listener<A> waiting;
      synchronized (this) {
        if (started) {
          return false;
        }
        waiting = abandoned ? null : listener;
        abandoned = true;
      }
      if (waiting != null) {
        waiting.onClose(status, new Metadata());
      }
      return true;
    }
  }
}
