package hubkey;

import static org.junit.jupiter.api.Assertions.assertNotNull;

import hubkey.v1.DelegationReport;
import hubkey.v1.Reason;
import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.ReportDelegationsRequest;
import hubkey.v1.ReportDelegationsResponse;
import hubkey.v1.VerificationServiceGrpc;
import hubkey.v1.VerifyBatchRequest;
import hubkey.v1.VerifyBatchResponse;
import hubkey.v1.VerifyRequest;
import hubkey.v1.VerifyResponse;
import hubkey.v1.WatchRequest;
import hubkey.v1.WatchResponse;
import hubkey.v1.WitnessServiceGrpc;
import io.grpc.InsecureServerCredentials;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerCredentials;
import io.grpc.ServerInterceptor;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * A server on loopback that says what a test wants, for what a sound hubkeyd rarely or never does.
 */
final class ScriptedServer implements AutoCloseable {
  final BlockingQueue<VerifyRequest> asked = new LinkedBlockingQueue<>();
  final BlockingQueue<Report> reports = new LinkedBlockingQueue<>();
  final String url;
  final Client client;
  volatile Consumer<StreamObserver<VerifyResponse>> onVerify;
  volatile String lastAuthorization;

  private final BlockingQueue<Watch> watches = new LinkedBlockingQueue<>();
  private final Server server;

  record Watch(WatchRequest request, StreamObserver<WatchResponse> stream) {
    void send(WatchResponse.Builder response) {
      stream.onNext(response.build());
    }
  }

  record Report(ReportDelegationsRequest request, StreamObserver<ReportDelegationsResponse> reply) {
    /** For a single delegation. */
    void answer(Reason reason, String detail) {
      reply.onNext(
          ReportDelegationsResponse.newBuilder()
              .addReports(DelegationReport.newBuilder().setReason(reason).setDetail(detail))
              .setAgainInSeconds(300)
              .build());
      reply.onCompleted();
    }
  }

  ScriptedServer() throws IOException {
    this(InsecureServerCredentials.create());
  }

  ScriptedServer(ServerCredentials credentials) throws IOException {
    var records =
        new RecordServiceGrpc.RecordServiceImplBase() {
          @Override
          public void watch(WatchRequest request, StreamObserver<WatchResponse> stream) {
            // Without a handler, sending throws once the follower has left.
            ((ServerCallStreamObserver<WatchResponse>) stream).setOnCancelHandler(() -> {});
            watches.add(new Watch(request, stream));
          }
        };
    var verification =
        new VerificationServiceGrpc.VerificationServiceImplBase() {
          @Override
          public void verify(VerifyRequest request, StreamObserver<VerifyResponse> reply) {
            asked.add(request);
            onVerify.accept(reply);
          }

          @Override
          public void verifyBatch(
              VerifyBatchRequest request, StreamObserver<VerifyBatchResponse> reply) {
            reply.onNext(VerifyBatchResponse.getDefaultInstance());
            reply.onCompleted();
          }
        };
    var witness =
        new WitnessServiceGrpc.WitnessServiceImplBase() {
          @Override
          public void reportDelegations(
              ReportDelegationsRequest request, StreamObserver<ReportDelegationsResponse> reply) {
            reports.add(new Report(request, reply));
          }
        };
    var tokens =
        new ServerInterceptor() {
          @Override
          public <Q, A> ServerCall.Listener<Q> interceptCall(
              ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
            lastAuthorization =
                headers.get(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER));
            return next.startCall(call, headers);
          }
        };
    server =
        NettyServerBuilder.forAddress(new InetSocketAddress("127.0.0.1", 0), credentials)
            .addService(records)
            .addService(verification)
            .addService(witness)
            .intercept(tokens)
            .build()
            .start();
    url = "127.0.0.1:" + server.getPort();
    client = Client.builder(url).timeout(Hubkeyd.PATIENCE).build();
  }

  void answer(VerifyResponse.Builder response) {
    onVerify =
        reply -> {
          reply.onNext(response.build());
          reply.onCompleted();
        };
  }

  Watch nextWatch() throws InterruptedException {
    Watch watch = watches.poll(Hubkeyd.PATIENCE.toSeconds(), TimeUnit.SECONDS);
    assertNotNull(watch, "the follower did not connect");
    return watch;
  }

  Report nextReport() throws InterruptedException {
    Report report = reports.poll(Hubkeyd.PATIENCE.toSeconds(), TimeUnit.SECONDS);
    assertNotNull(report, "the follower did not report");
    return report;
  }

  @Override
  public void close() {
    client.close();
    server.shutdownNow();
  }
}
