package hubkey;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ProxiedSocketAddress;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A channel that adds the token and a deadline to calls, and never repeats one by itself. */
final class Transport extends Channel {
  /** Room for the verdicts on a full batch. */
  private static final int MAX_RESPONSE = 64 << 20;

  private static final Metadata.Key<String> AUTHORIZATION =
      Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);

  /** Reconnections that wait for nothing, so that a server's restart costs few calls. */
  private static final int PROMPT_TRIES = 3;

  /** Every verdict of a client waits on its server, so it tries more often than a follower. */
  private static final long LONGEST_PAUSE_MS = 1_000;

  private final Address address;
  private final ChannelCredentials credentials;
  private final BearerToken token;
  private final long timeoutNanos;
  private final ManagedChannel connection;
  private int tries;
  private long nextTryAt;

  /** A null token sends none. */
  Transport(Address address, ChannelCredentials credentials, BearerToken token, Duration timeout) {
    this.address = address;
    this.credentials = credentials;
    this.token = token;
    timeoutNanos = TimeUnit.NANOSECONDS.convert(timeout);
    ManagedChannelBuilder<?> builder =
        Grpc.newChannelBuilderForAddress(address.host(), address.port(), credentials);
    if (!address.tls()) {
      builder.proxyDetector(Transport::directToLoopback);
    }
    connection =
        builder
            // Transparent retries too: the first try of a Verify may have spent the nonce.
            .disableRetry()
            .disableServiceConfigLookUp()
            .maxInboundMessageSize(MAX_RESPONSE)
            .keepAliveTime(20, TimeUnit.SECONDS)
            .keepAliveTimeout(10, TimeUnit.SECONDS)
            .build();
  }

  /** Opens another connection to the same server, with the same token. */
  Transport another(Duration timeout) {
    return new Transport(address, credentials, token, timeout);
  }

  boolean hasToken() {
    return token != null;
  }

  /** Makes a unary call. The server did nothing for a token that it refused, so a new one tries. */
  <Q, A> A call(MethodDescriptor<Q, A> method, Q request) throws CallException {
    String sent = hasToken() ? token.value() : null;
    try {
      return callOnce(method, request);
    } catch (CallException e) {
      if (e.code() != Status.Code.UNAUTHENTICATED || sent == null || sent.equals(token.value())) {
        throw e;
      }
      return callOnce(method, request);
    }
  }

  @Override
  public <Q, A> ClientCall<Q, A> newCall(MethodDescriptor<Q, A> method, CallOptions options) {
    hastenReconnection();
    boolean unbounded = options.getDeadline() == null && method.getType().serverSendsOneMessage();
    ClientCall<Q, A> call =
        connection.newCall(
            method,
            unbounded ? options.withDeadlineAfter(timeoutNanos, TimeUnit.NANOSECONDS) : options);
    return attended(call);
  }

  @Override
  public String toString() {
    return address.toString();
  }

  @Override
  public String authority() {
    return connection.authority();
  }

  /** Makes the next call use a new connection. Calls under way finish on the old one. */
  void reconnect() {
    connection.enterIdle();
  }

  void close() {
    connection.shutdownNow();
  }

  private <Q, A> A callOnce(MethodDescriptor<Q, A> method, Q request) throws CallException {
    try {
      return ClientCalls.blockingUnaryCall(this, method, CallOptions.DEFAULT, request);
    } catch (StatusRuntimeException e) {
      throw new CallException(e.getStatus());
    }
  }

  /** Left alone, gRPC would fail calls at once for up to two minutes after the server is back. */
  private synchronized void hastenReconnection() {
    ConnectivityState state = connection.getState(false);
    if (state == ConnectivityState.READY) {
      tries = 0;
    } else if (state == ConnectivityState.TRANSIENT_FAILURE
        && (tries < PROMPT_TRIES || System.nanoTime() - nextTryAt >= 0)) {
      long pause = Math.min(LONGEST_PAUSE_MS, Backoff.pauseMillis(tries++));
      nextTryAt = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(pause);
      reconnect();
    }
  }

  /** Sends the token, looks for a new one if it is refused, and names a lost connection. */
  private <Q, A> ClientCall<Q, A> attended(ClientCall<Q, A> call) {
    return new SimpleForwardingClientCall<>(call) {
      @Override
      public void start(Listener<A> listener, Metadata headers) {
        if (hasToken()) {
          headers.put(AUTHORIZATION, "Bearer " + token.value());
        }
        super.start(
            new SimpleForwardingClientCallListener<>(listener) {
              @Override
              public void onClose(Status status, Metadata trailers) {
                if (hasToken() && status.getCode() == Status.Code.UNAUTHENTICATED) {
                  token.reread();
                }
                super.onClose(namingLostConnection(status), trailers);
              }
            },
            headers);
      }
    };
  }

  /** A call that is written just as its connection closes is UNKNOWN to gRPC's Netty transport. */
  private static Status namingLostConnection(Status status) {
    return status.getCode() == Status.Code.UNKNOWN && status.getCause() instanceof IOException
        ? Status.UNAVAILABLE.withDescription("the connection closed").withCause(status.getCause())
        : status;
  }

  /** Keeps plaintext away from proxies, and from wherever else "localhost" might resolve. */
  private static ProxiedSocketAddress directToLoopback(SocketAddress target)
      throws UnknownHostException {
    String host = ((InetSocketAddress) target).getHostString();
    for (InetAddress ip : InetAddress.getAllByName(host)) {
      if (!ip.isLoopbackAddress()) {
        throw new UnknownHostException(host + " is not loopback here, so it needs TLS");
      }
    }
    return null;
  }
}
