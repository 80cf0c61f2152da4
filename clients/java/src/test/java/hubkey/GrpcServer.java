package hubkey;

import hubkey.grpc.GrpcGuard;
import hubkey.v1.GetChainRequest;
import hubkey.v1.GetChainResponse;
import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.ResolveRequest;
import hubkey.v1.ResolveResponse;
import hubkey.v1.WatchRequest;
import hubkey.v1.WatchResponse;
import io.grpc.Channel;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.StatusRuntimeException;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** An application's gRPC server on loopback. */
final class GrpcServer implements AutoCloseable {
  /** GetChain answers with its sender, Resolve with its argument, and Watch with one response. */
  static final ServerServiceDefinition SERVICE =
      new RecordServiceGrpc.RecordServiceImplBase() {
        @Override
        public void getChain(GetChainRequest request, StreamObserver<GetChainResponse> reply) {
          String hub = GrpcGuard.sender().hub();
          reply.onNext(GetChainResponse.newBuilder().setNextPageToken(hub).build());
          reply.onCompleted();
        }

        @Override
        public void resolve(ResolveRequest request, StreamObserver<ResolveResponse> reply) {
          reply.onNext(ResolveResponse.newBuilder().setDidDocument(request.getDid()).build());
          reply.onCompleted();
        }

        @Override
        public void watch(WatchRequest request, StreamObserver<WatchResponse> reply) {
          reply.onNext(WatchResponse.newBuilder().setCursor("streamed").build());
          reply.onCompleted();
        }
      }.bindService();

  final String address;
  final ManagedChannel channel;
  private final Server server;

  GrpcServer(ServerServiceDefinition service, ServerInterceptor... global) throws IOException {
    var builder = NettyServerBuilder.forAddress(new InetSocketAddress("127.0.0.1", 0));
    List.of(global).forEach(builder::intercept);
    server = builder.addService(service).build().start();
    address = "127.0.0.1:" + server.getPort();
    channel = connect(address);
  }

  static ManagedChannel connect(String address) {
    return Grpc.newChannelBuilder(address, InsecureChannelCredentials.create())
        .proxyDetector(target -> null)
        .build();
  }

  static RecordServiceGrpc.RecordServiceBlockingStub stub(Channel channel) {
    return RecordServiceGrpc.newBlockingStub(channel)
        .withDeadlineAfter(Hubkeyd.PATIENCE.toSeconds(), TimeUnit.SECONDS);
  }

  static String getChain(Channel channel, String did) {
    var request = GetChainRequest.newBuilder().setDid(did).build();
    return outcome(() -> stub(channel).getChain(request).getNextPageToken());
  }

  /** The status code, and then the answer or the error's message. */
  static String outcome(Supplier<String> call) {
    try {
      return "OK " + call.get();
    } catch (StatusRuntimeException e) {
      return e.getStatus().getCode() + " " + e.getStatus().getDescription();
    }
  }

  @Override
  public void close() {
    channel.shutdownNow();
    server.shutdownNow();
  }
}
