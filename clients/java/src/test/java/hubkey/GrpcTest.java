package hubkey;

import static hubkey.GrpcServer.SERVICE;
import static hubkey.GrpcServer.getChain;
import static hubkey.GrpcServer.outcome;
import static hubkey.GrpcServer.stub;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.grpc.GrpcGuard;
import hubkey.grpc.GrpcSigner;
import hubkey.http.HttpBinding;
import hubkey.testing.TestHub;
import hubkey.v1.GetChainRequest;
import hubkey.v1.GetChainResponse;
import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.ResolveRequest;
import hubkey.v1.WatchRequest;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class GrpcTest {
  private static final String GET_CHAIN = "/hubkey.v1.RecordService/GetChain";

  /** A page size, an unknown field and then a DID, which no encoder would write. */
  private static final String ODD = "1005" + "f80701" + "0a0161";

  private static final MethodDescriptor.Marshaller<String> HEX =
      new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(String hex) {
          return new ByteArrayInputStream(HexFormat.of().parseHex(hex));
        }

        @Override
        public String parse(InputStream stream) {
          throw new UnsupportedOperationException("only clients use it");
        }
      };

  /** GetChain with its request in hex. */
  private static final MethodDescriptor<String, GetChainResponse> RAW =
      RecordServiceGrpc.getGetChainMethod().toBuilder(
              HEX, RecordServiceGrpc.getGetChainMethod().getResponseMarshaller())
          .build();

  private final TestHub hub = new TestHub();
  private final String accepted = "OK " + hub.did();
  private final Verifier verifier = hub.verifier("shop");
  private final GrpcGuard guard = new GrpcGuard(verifier, Expect.defaults());

  private Channel signed(GrpcServer server) {
    return ClientInterceptors.intercept(server.channel, new GrpcSigner(hub, "shop"));
  }

  /** Spells the binding out, apart from the signer's code. */
  private String proof(String path, String hex) {
    byte[] frame = HexFormat.of().parseHex("00%08x%s".formatted(hex.length() / 2, hex));
    byte[] message = HttpBinding.message("POST", path, null, frame);
    return hub.sign(message, "shop", HttpBinding.PURPOSE).getProof();
  }

  private static Channel carrying(Channel channel, String... proofs) {
    var headers = new Metadata();
    for (String proof : proofs) {
      headers.put(Metadata.Key.of("hubkey-proof", Metadata.ASCII_STRING_MARSHALLER), proof);
    }
    return ClientInterceptors.intercept(
        channel, MetadataUtils.newAttachHeadersInterceptor(headers));
  }

  private static String send(Channel channel, String hex) {
    return outcome(
        () ->
            ClientCalls.blockingUnaryCall(channel, RAW, CallOptions.DEFAULT, hex)
                .getNextPageToken());
  }

  private static String watch(Channel channel) {
    return outcome(() -> stub(channel).watch(WatchRequest.getDefaultInstance()).next().getCursor());
  }

  private static String resolve(Channel channel) {
    var request = ResolveRequest.newBuilder().setDid("echo").build();
    return outcome(() -> stub(channel).resolve(request).getDidDocument());
  }

  @Test
  void signedCallsPassUntilTheKeyIsRevoked() throws Exception {
    try (var server = new GrpcServer(guard.protect(SERVICE))) {
      assertEquals(accepted, getChain(signed(server), ""));
      assertEquals("OK echo", resolve(signed(server)));
      assertEquals(accepted, send(carrying(signed(server), "an earlier proof"), ODD));
      var gzipped = RecordServiceGrpc.newFutureStub(signed(server)).withCompression("gzip");
      var answer = gzipped.getChain(GetChainRequest.newBuilder().setDid("a").build());
      assertEquals(hub.did(), answer.get(60, TimeUnit.SECONDS).getNextPageToken());
      hub.revoke();
      assertEquals("UNAUTHENTICATED REASON_KEY_REVOKED", getChain(signed(server), ""));
    }
  }

  @Test
  void proofBindsTheMethodAndTheVeryBytes() throws Exception {
    try (var server = new GrpcServer(guard.protect(SERVICE))) {
      Channel channel = carrying(server.channel, proof(GET_CHAIN, ODD));
      String sameFields = "0a0161" + "1005" + "f80701";
      assertEquals("UNAUTHENTICATED REASON_BODY_MISMATCH", send(channel, sameFields));
      Channel elsewhere = carrying(server.channel, proof("/hubkey.v1.RecordService/Resolve", ODD));
      assertEquals("UNAUTHENTICATED REASON_BODY_MISMATCH", send(elsewhere, ODD));
      assertEquals(accepted, send(channel, ODD));
      assertEquals("UNAUTHENTICATED REASON_REPLAYED", send(channel, ODD));
    }
  }

  @Test
  void exactlyOneProofAndOneMessageAreRequired() throws Exception {
    try (var server = new GrpcServer(guard.protect(SERVICE))) {
      String proof = proof(GET_CHAIN, ODD);
      assertEquals("UNAUTHENTICATED REASON_MALFORMED", send(server.channel, ODD));
      assertEquals(
          "UNAUTHENTICATED REASON_MALFORMED", send(carrying(server.channel, proof, proof), ODD));
      assertEquals("REASON_MALFORMED", stream(carrying(server.channel, proof)).getDescription());
      // Newer gRPC servers cancel such a call before the guard can refuse it.
      assertFalse(stream(carrying(server.channel, proof), ODD, ODD).isOk());
      assertEquals(accepted, send(carrying(server.channel, proof), ODD));
    }
  }

  @Test
  void streamsAreRefusedUnlessExempt() throws Exception {
    GrpcGuard open =
        guard.exempt("hubkey.v1.RecordService/Watch", "/hubkey.v1.RecordService/Resolve");
    try (var logs = new Logs();
        var strict = new GrpcServer(guard.protect(SERVICE));
        var lax = new GrpcServer(open.protect(SERVICE))) {
      assertEquals("UNAUTHENTICATED REASON_MALFORMED", watch(signed(strict)));
      assertEquals(1, logs.warnings("cannot cover a stream").size());
      assertEquals("OK streamed", watch(signed(lax)));
      assertEquals("OK echo", resolve(lax.channel));
      assertEquals("UNAUTHENTICATED REASON_MALFORMED", getChain(lax.channel, ""));
    }
    assertThrows(IllegalArgumentException.class, () -> guard.exempt("Watch"));
    assertThrows(IllegalArgumentException.class, () -> guard.exempt("hubkey.v1.RecordService/*"));
  }

  @Test
  void limitCountsTheFrame() throws Exception {
    var small = new GrpcGuard(verifier, Expect.defaults(), 16);
    try (var server = new GrpcServer(small.protect(SERVICE))) {
      assertEquals(accepted, getChain(signed(server), "x".repeat(9)));
      for (int size : List.of(10, 100)) {
        assertEquals(
            "RESOURCE_EXHAUSTED BODY_TOO_LARGE", getChain(signed(server), "x".repeat(size)));
      }
    }
  }

  @Test
  void serviceThatIsNotProtectedGetsNoVerdict() throws Exception {
    try (var logs = new Logs();
        var forgotten = new GrpcServer(SERVICE, guard);
        var both = new GrpcServer(guard.protect(SERVICE), guard)) {
      assertEquals("UNAVAILABLE NO_VERDICT", resolve(signed(forgotten)));
      assertEquals(1, logs.warnings("GrpcGuard.protect").size());
      assertEquals(accepted, getChain(signed(both), ""));
    }
  }

  @Test
  void secondGuardAppliesItsOwnExpectations() throws Exception {
    var same = new GrpcGuard(verifier, Expect.defaults().hub(hub.did()));
    var admin = new GrpcGuard(verifier, Expect.defaults().privilege("admin"));
    try (var twice = new GrpcServer(same.protect(SERVICE), guard);
        var strict = new GrpcServer(guard.protect(admin.protect(SERVICE)))) {
      assertEquals(accepted, getChain(signed(twice), "a"));
      assertEquals("UNAUTHENTICATED REASON_MISSING_PRIVILEGE", getChain(signed(strict), "a"));
    }
  }

  @Test
  void realServerSignsAndVerifiesAndItsFailuresAreUnavailable() throws Exception {
    try (var real = new Hubkeyd()) {
      real.claim(Scene.HUB);
      var remote = new GrpcGuard(real.client("verify"), Scene.FROM_HUB);
      try (var server = new GrpcServer(remote.protect(SERVICE))) {
        var signer = new GrpcSigner(real.client("sign"), TestKey.AUDIENCE);
        Channel channel = ClientInterceptors.intercept(server.channel, signer);
        assertEquals("OK " + Scene.HUB.did, getChain(channel, "a"));
        real.stop();
        String unsigned = getChain(channel, "a");
        assertTrue(unsigned.startsWith("UNAVAILABLE cannot sign the call"), unsigned);
        assertEquals("UNAVAILABLE NO_VERDICT", getChain(signed(server), "a"));
      }
    }
  }

  @Test
  void callThatIsCancelledBeforeItsMessageEnds() throws Exception {
    try (var server = new GrpcServer(guard.protect(SERVICE))) {
      var call = signed(server).newCall(RAW, CallOptions.DEFAULT);
      CompletableFuture<Status> status = start(call);
      call.cancel("no need", null);
      assertEquals(Status.Code.CANCELLED, status.get(60, TimeUnit.SECONDS).getCode());
    }
  }

  private static Status stream(Channel channel, String... messages) throws Exception {
    var many = RAW.toBuilder().setType(MethodDescriptor.MethodType.CLIENT_STREAMING).build();
    var call = channel.newCall(many, CallOptions.DEFAULT);
    CompletableFuture<Status> status = start(call);
    List.of(messages).forEach(call::sendMessage);
    call.halfClose();
    return status.get(60, TimeUnit.SECONDS);
  }

  private static CompletableFuture<Status> start(ClientCall<String, GetChainResponse> call) {
    var closed = new CompletableFuture<Status>();
    call.start(
        new ClientCall.Listener<>() {
          @Override
          public void onClose(Status status, Metadata trailers) {
            closed.complete(status);
          }
        },
        new Metadata());
    call.request(1);
    return closed;
  }
}
