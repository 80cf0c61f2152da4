package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * The server's own identity and condition.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class HubServiceGrpc {

  private HubServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.HubService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetIdentityRequest,
      hubkey.v1.GetIdentityResponse> getGetIdentityMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetIdentity",
      requestType = hubkey.v1.GetIdentityRequest.class,
      responseType = hubkey.v1.GetIdentityResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetIdentityRequest,
      hubkey.v1.GetIdentityResponse> getGetIdentityMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetIdentityRequest, hubkey.v1.GetIdentityResponse> getGetIdentityMethod;
    if ((getGetIdentityMethod = HubServiceGrpc.getGetIdentityMethod) == null) {
      synchronized (HubServiceGrpc.class) {
        if ((getGetIdentityMethod = HubServiceGrpc.getGetIdentityMethod) == null) {
          HubServiceGrpc.getGetIdentityMethod = getGetIdentityMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetIdentityRequest, hubkey.v1.GetIdentityResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetIdentity"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetIdentityRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetIdentityResponse.getDefaultInstance()))
              .setSchemaDescriptor(new HubServiceMethodDescriptorSupplier("GetIdentity"))
              .build();
        }
      }
    }
    return getGetIdentityMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetStatusRequest,
      hubkey.v1.GetStatusResponse> getGetStatusMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetStatus",
      requestType = hubkey.v1.GetStatusRequest.class,
      responseType = hubkey.v1.GetStatusResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetStatusRequest,
      hubkey.v1.GetStatusResponse> getGetStatusMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetStatusRequest, hubkey.v1.GetStatusResponse> getGetStatusMethod;
    if ((getGetStatusMethod = HubServiceGrpc.getGetStatusMethod) == null) {
      synchronized (HubServiceGrpc.class) {
        if ((getGetStatusMethod = HubServiceGrpc.getGetStatusMethod) == null) {
          HubServiceGrpc.getGetStatusMethod = getGetStatusMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetStatusRequest, hubkey.v1.GetStatusResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetStatus"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetStatusRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetStatusResponse.getDefaultInstance()))
              .setSchemaDescriptor(new HubServiceMethodDescriptorSupplier("GetStatus"))
              .build();
        }
      }
    }
    return getGetStatusMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.PrepareClaimRequest,
      hubkey.v1.PrepareClaimResponse> getPrepareClaimMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "PrepareClaim",
      requestType = hubkey.v1.PrepareClaimRequest.class,
      responseType = hubkey.v1.PrepareClaimResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.PrepareClaimRequest,
      hubkey.v1.PrepareClaimResponse> getPrepareClaimMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.PrepareClaimRequest, hubkey.v1.PrepareClaimResponse> getPrepareClaimMethod;
    if ((getPrepareClaimMethod = HubServiceGrpc.getPrepareClaimMethod) == null) {
      synchronized (HubServiceGrpc.class) {
        if ((getPrepareClaimMethod = HubServiceGrpc.getPrepareClaimMethod) == null) {
          HubServiceGrpc.getPrepareClaimMethod = getPrepareClaimMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.PrepareClaimRequest, hubkey.v1.PrepareClaimResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "PrepareClaim"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareClaimRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareClaimResponse.getDefaultInstance()))
              .setSchemaDescriptor(new HubServiceMethodDescriptorSupplier("PrepareClaim"))
              .build();
        }
      }
    }
    return getPrepareClaimMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ClaimRequest,
      hubkey.v1.ClaimResponse> getClaimMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Claim",
      requestType = hubkey.v1.ClaimRequest.class,
      responseType = hubkey.v1.ClaimResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ClaimRequest,
      hubkey.v1.ClaimResponse> getClaimMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ClaimRequest, hubkey.v1.ClaimResponse> getClaimMethod;
    if ((getClaimMethod = HubServiceGrpc.getClaimMethod) == null) {
      synchronized (HubServiceGrpc.class) {
        if ((getClaimMethod = HubServiceGrpc.getClaimMethod) == null) {
          HubServiceGrpc.getClaimMethod = getClaimMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ClaimRequest, hubkey.v1.ClaimResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Claim"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ClaimRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ClaimResponse.getDefaultInstance()))
              .setSchemaDescriptor(new HubServiceMethodDescriptorSupplier("Claim"))
              .build();
        }
      }
    }
    return getClaimMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static HubServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<HubServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<HubServiceStub>() {
        @java.lang.Override
        public HubServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new HubServiceStub(channel, callOptions);
        }
      };
    return HubServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static HubServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<HubServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<HubServiceBlockingV2Stub>() {
        @java.lang.Override
        public HubServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new HubServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return HubServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static HubServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<HubServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<HubServiceBlockingStub>() {
        @java.lang.Override
        public HubServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new HubServiceBlockingStub(channel, callOptions);
        }
      };
    return HubServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static HubServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<HubServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<HubServiceFutureStub>() {
        @java.lang.Override
        public HubServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new HubServiceFutureStub(channel, callOptions);
        }
      };
    return HubServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Says which hub this server serves and, given a challenge, proves it.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad challenge; with a challenge, FAILED_PRECONDITION when the
     * server is unclaimed, or its key is revoked, expired or lacks "serve-hub".
     * </pre>
     */
    default void getIdentity(hubkey.v1.GetIdentityRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetIdentityResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetIdentityMethod(), responseObserver);
    }

    /**
     * <pre>
     * Reports the key, the peers and whatever needs a person's attention.
     * Caller: any token. Peers and deliveries are listed for an admin token only.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    default void getStatus(hubkey.v1.GetStatusRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetStatusResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetStatusMethod(), responseObserver);
    }

    /**
     * <pre>
     * Offers the server's key to a hub. It binds nothing, and is safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or challenge; FAILED_PRECONDITION when the server
     * belongs to another hub, already has a delegated key, or needs a reset after a compromise.
     * </pre>
     */
    default void prepareClaim(hubkey.v1.PrepareClaimRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareClaimResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getPrepareClaimMethod(), responseObserver);
    }

    /**
     * <pre>
     * Atomically binds the server to the hub that signed the delegation, and stores the records.
     * A recovery is a claim whose records include a compromise notice. Safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareClaim, or when the delegation is not valid now.
     * </pre>
     */
    default void claim(hubkey.v1.ClaimRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ClaimResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getClaimMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service HubService.
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public static abstract class HubServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return HubServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service HubService.
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public static final class HubServiceStub
      extends io.grpc.stub.AbstractAsyncStub<HubServiceStub> {
    private HubServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected HubServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new HubServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Says which hub this server serves and, given a challenge, proves it.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad challenge; with a challenge, FAILED_PRECONDITION when the
     * server is unclaimed, or its key is revoked, expired or lacks "serve-hub".
     * </pre>
     */
    public void getIdentity(hubkey.v1.GetIdentityRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetIdentityResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetIdentityMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Reports the key, the peers and whatever needs a person's attention.
     * Caller: any token. Peers and deliveries are listed for an admin token only.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public void getStatus(hubkey.v1.GetStatusRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetStatusResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetStatusMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Offers the server's key to a hub. It binds nothing, and is safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or challenge; FAILED_PRECONDITION when the server
     * belongs to another hub, already has a delegated key, or needs a reset after a compromise.
     * </pre>
     */
    public void prepareClaim(hubkey.v1.PrepareClaimRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareClaimResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getPrepareClaimMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Atomically binds the server to the hub that signed the delegation, and stores the records.
     * A recovery is a claim whose records include a compromise notice. Safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareClaim, or when the delegation is not valid now.
     * </pre>
     */
    public void claim(hubkey.v1.ClaimRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ClaimResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getClaimMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service HubService.
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public static final class HubServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<HubServiceBlockingV2Stub> {
    private HubServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected HubServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new HubServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Says which hub this server serves and, given a challenge, proves it.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad challenge; with a challenge, FAILED_PRECONDITION when the
     * server is unclaimed, or its key is revoked, expired or lacks "serve-hub".
     * </pre>
     */
    public hubkey.v1.GetIdentityResponse getIdentity(hubkey.v1.GetIdentityRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetIdentityMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Reports the key, the peers and whatever needs a person's attention.
     * Caller: any token. Peers and deliveries are listed for an admin token only.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.GetStatusResponse getStatus(hubkey.v1.GetStatusRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetStatusMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Offers the server's key to a hub. It binds nothing, and is safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or challenge; FAILED_PRECONDITION when the server
     * belongs to another hub, already has a delegated key, or needs a reset after a compromise.
     * </pre>
     */
    public hubkey.v1.PrepareClaimResponse prepareClaim(hubkey.v1.PrepareClaimRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getPrepareClaimMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Atomically binds the server to the hub that signed the delegation, and stores the records.
     * A recovery is a claim whose records include a compromise notice. Safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareClaim, or when the delegation is not valid now.
     * </pre>
     */
    public hubkey.v1.ClaimResponse claim(hubkey.v1.ClaimRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getClaimMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service HubService.
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public static final class HubServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<HubServiceBlockingStub> {
    private HubServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected HubServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new HubServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Says which hub this server serves and, given a challenge, proves it.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad challenge; with a challenge, FAILED_PRECONDITION when the
     * server is unclaimed, or its key is revoked, expired or lacks "serve-hub".
     * </pre>
     */
    public hubkey.v1.GetIdentityResponse getIdentity(hubkey.v1.GetIdentityRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetIdentityMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Reports the key, the peers and whatever needs a person's attention.
     * Caller: any token. Peers and deliveries are listed for an admin token only.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.GetStatusResponse getStatus(hubkey.v1.GetStatusRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetStatusMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Offers the server's key to a hub. It binds nothing, and is safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or challenge; FAILED_PRECONDITION when the server
     * belongs to another hub, already has a delegated key, or needs a reset after a compromise.
     * </pre>
     */
    public hubkey.v1.PrepareClaimResponse prepareClaim(hubkey.v1.PrepareClaimRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getPrepareClaimMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Atomically binds the server to the hub that signed the delegation, and stores the records.
     * A recovery is a claim whose records include a compromise notice. Safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareClaim, or when the delegation is not valid now.
     * </pre>
     */
    public hubkey.v1.ClaimResponse claim(hubkey.v1.ClaimRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getClaimMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service HubService.
   * <pre>
   * The server's own identity and condition.
   * </pre>
   */
  public static final class HubServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<HubServiceFutureStub> {
    private HubServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected HubServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new HubServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Says which hub this server serves and, given a challenge, proves it.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad challenge; with a challenge, FAILED_PRECONDITION when the
     * server is unclaimed, or its key is revoked, expired or lacks "serve-hub".
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetIdentityResponse> getIdentity(
        hubkey.v1.GetIdentityRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetIdentityMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Reports the key, the peers and whatever needs a person's attention.
     * Caller: any token. Peers and deliveries are listed for an admin token only.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetStatusResponse> getStatus(
        hubkey.v1.GetStatusRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetStatusMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Offers the server's key to a hub. It binds nothing, and is safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or challenge; FAILED_PRECONDITION when the server
     * belongs to another hub, already has a delegated key, or needs a reset after a compromise.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.PrepareClaimResponse> prepareClaim(
        hubkey.v1.PrepareClaimRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getPrepareClaimMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Atomically binds the server to the hub that signed the delegation, and stores the records.
     * A recovery is a claim whose records include a compromise notice. Safe to retry.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareClaim, or when the delegation is not valid now.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ClaimResponse> claim(
        hubkey.v1.ClaimRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getClaimMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_GET_IDENTITY = 0;
  private static final int METHODID_GET_STATUS = 1;
  private static final int METHODID_PREPARE_CLAIM = 2;
  private static final int METHODID_CLAIM = 3;

  private static final class MethodHandlers<Req, Resp> implements
      io.grpc.stub.ServerCalls.UnaryMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ServerStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ClientStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.BidiStreamingMethod<Req, Resp> {
    private final AsyncService serviceImpl;
    private final int methodId;

    MethodHandlers(AsyncService serviceImpl, int methodId) {
      this.serviceImpl = serviceImpl;
      this.methodId = methodId;
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public void invoke(Req request, io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_GET_IDENTITY:
          serviceImpl.getIdentity((hubkey.v1.GetIdentityRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetIdentityResponse>) responseObserver);
          break;
        case METHODID_GET_STATUS:
          serviceImpl.getStatus((hubkey.v1.GetStatusRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetStatusResponse>) responseObserver);
          break;
        case METHODID_PREPARE_CLAIM:
          serviceImpl.prepareClaim((hubkey.v1.PrepareClaimRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.PrepareClaimResponse>) responseObserver);
          break;
        case METHODID_CLAIM:
          serviceImpl.claim((hubkey.v1.ClaimRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ClaimResponse>) responseObserver);
          break;
        default:
          throw new AssertionError();
      }
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public io.grpc.stub.StreamObserver<Req> invoke(
        io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        default:
          throw new AssertionError();
      }
    }
  }

  public static final io.grpc.ServerServiceDefinition bindService(AsyncService service) {
    return io.grpc.ServerServiceDefinition.builder(getServiceDescriptor())
        .addMethod(
          getGetIdentityMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetIdentityRequest,
              hubkey.v1.GetIdentityResponse>(
                service, METHODID_GET_IDENTITY)))
        .addMethod(
          getGetStatusMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetStatusRequest,
              hubkey.v1.GetStatusResponse>(
                service, METHODID_GET_STATUS)))
        .addMethod(
          getPrepareClaimMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.PrepareClaimRequest,
              hubkey.v1.PrepareClaimResponse>(
                service, METHODID_PREPARE_CLAIM)))
        .addMethod(
          getClaimMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ClaimRequest,
              hubkey.v1.ClaimResponse>(
                service, METHODID_CLAIM)))
        .build();
  }

  private static abstract class HubServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    HubServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.HubProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("HubService");
    }
  }

  private static final class HubServiceFileDescriptorSupplier
      extends HubServiceBaseDescriptorSupplier {
    HubServiceFileDescriptorSupplier() {}
  }

  private static final class HubServiceMethodDescriptorSupplier
      extends HubServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    HubServiceMethodDescriptorSupplier(java.lang.String methodName) {
      this.methodName = methodName;
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.MethodDescriptor getMethodDescriptor() {
      return getServiceDescriptor().findMethodByName(methodName);
    }
  }

  private static volatile io.grpc.ServiceDescriptor serviceDescriptor;

  public static io.grpc.ServiceDescriptor getServiceDescriptor() {
    io.grpc.ServiceDescriptor result = serviceDescriptor;
    if (result == null) {
      synchronized (HubServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new HubServiceFileDescriptorSupplier())
              .addMethod(getGetIdentityMethod())
              .addMethod(getGetStatusMethod())
              .addMethod(getPrepareClaimMethod())
              .addMethod(getClaimMethod())
              .build();
        }
      }
    }
    return result;
  }
}
