package hubkey;

import static com.google.common.base.Preconditions.checkArgument;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptors;
import io.grpc.ConnectivityState;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ProxiedSocketAddress;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.MetadataUtils;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A channel that adds the token and a deadline to calls, and never repeats one. */
final class Transport extends Channel {
  /** Room for the verdicts on a full batch. */
  private static final int MAX_RESPONSE = 64 << 20;

  private final ManagedChannel connection;
  private final Channel authorized;
  private final long timeoutNanos;

  /** A null token sends none. */
  Transport(Address address, TlsChannelCredentials.Builder tls, String token, Duration timeout) {
    ManagedChannelBuilder<?> builder =
        Grpc.newChannelBuilderForAddress(
            address.host(),
            address.port(),
            address.tls() ? tls.build() : InsecureChannelCredentials.create());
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
    var headers = new Metadata();
    if (token != null) {
      headers.put(
          Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
    }
    authorized =
        ClientInterceptors.intercept(
            connection, MetadataUtils.newAttachHeadersInterceptor(headers));
    timeoutNanos = TimeUnit.NANOSECONDS.convert(timeout);
  }

  /** Checks a token without ever showing it. */
  static String token(String typed) {
    String token = typed.strip();
    checkArgument(!token.isEmpty(), "the token is empty");
    checkArgument(
        token.chars().allMatch(c -> c > ' ' && c < 0x7f),
        "the token holds characters that no token has");
    return token;
  }

  @Override
  public <Q, A> ClientCall<Q, A> newCall(MethodDescriptor<Q, A> method, CallOptions options) {
    // gRPC would fail calls at once for up to two minutes after the server is back.
    if (connection.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
      reconnect();
    }
    boolean unbounded = options.getDeadline() == null && method.getType().serverSendsOneMessage();
    return authorized.newCall(
        method,
        unbounded ? options.withDeadlineAfter(timeoutNanos, TimeUnit.NANOSECONDS) : options);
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
