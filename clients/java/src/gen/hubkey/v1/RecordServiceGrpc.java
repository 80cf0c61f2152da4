package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class RecordServiceGrpc {

  private RecordServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.RecordService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.PublishRequest,
      hubkey.v1.PublishResponse> getPublishMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Publish",
      requestType = hubkey.v1.PublishRequest.class,
      responseType = hubkey.v1.PublishResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.PublishRequest,
      hubkey.v1.PublishResponse> getPublishMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.PublishRequest, hubkey.v1.PublishResponse> getPublishMethod;
    if ((getPublishMethod = RecordServiceGrpc.getPublishMethod) == null) {
      synchronized (RecordServiceGrpc.class) {
        if ((getPublishMethod = RecordServiceGrpc.getPublishMethod) == null) {
          RecordServiceGrpc.getPublishMethod = getPublishMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.PublishRequest, hubkey.v1.PublishResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Publish"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PublishRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PublishResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RecordServiceMethodDescriptorSupplier("Publish"))
              .build();
        }
      }
    }
    return getPublishMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetChainRequest,
      hubkey.v1.GetChainResponse> getGetChainMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetChain",
      requestType = hubkey.v1.GetChainRequest.class,
      responseType = hubkey.v1.GetChainResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetChainRequest,
      hubkey.v1.GetChainResponse> getGetChainMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetChainRequest, hubkey.v1.GetChainResponse> getGetChainMethod;
    if ((getGetChainMethod = RecordServiceGrpc.getGetChainMethod) == null) {
      synchronized (RecordServiceGrpc.class) {
        if ((getGetChainMethod = RecordServiceGrpc.getGetChainMethod) == null) {
          RecordServiceGrpc.getGetChainMethod = getGetChainMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetChainRequest, hubkey.v1.GetChainResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetChain"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetChainRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetChainResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RecordServiceMethodDescriptorSupplier("GetChain"))
              .build();
        }
      }
    }
    return getGetChainMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ResolveRequest,
      hubkey.v1.ResolveResponse> getResolveMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Resolve",
      requestType = hubkey.v1.ResolveRequest.class,
      responseType = hubkey.v1.ResolveResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ResolveRequest,
      hubkey.v1.ResolveResponse> getResolveMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ResolveRequest, hubkey.v1.ResolveResponse> getResolveMethod;
    if ((getResolveMethod = RecordServiceGrpc.getResolveMethod) == null) {
      synchronized (RecordServiceGrpc.class) {
        if ((getResolveMethod = RecordServiceGrpc.getResolveMethod) == null) {
          RecordServiceGrpc.getResolveMethod = getResolveMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ResolveRequest, hubkey.v1.ResolveResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Resolve"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ResolveRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ResolveResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RecordServiceMethodDescriptorSupplier("Resolve"))
              .build();
        }
      }
    }
    return getResolveMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.WatchRequest,
      hubkey.v1.WatchResponse> getWatchMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Watch",
      requestType = hubkey.v1.WatchRequest.class,
      responseType = hubkey.v1.WatchResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.SERVER_STREAMING)
  public static io.grpc.MethodDescriptor<hubkey.v1.WatchRequest,
      hubkey.v1.WatchResponse> getWatchMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.WatchRequest, hubkey.v1.WatchResponse> getWatchMethod;
    if ((getWatchMethod = RecordServiceGrpc.getWatchMethod) == null) {
      synchronized (RecordServiceGrpc.class) {
        if ((getWatchMethod = RecordServiceGrpc.getWatchMethod) == null) {
          RecordServiceGrpc.getWatchMethod = getWatchMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.WatchRequest, hubkey.v1.WatchResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.SERVER_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Watch"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.WatchRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.WatchResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RecordServiceMethodDescriptorSupplier("Watch"))
              .build();
        }
      }
    }
    return getWatchMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static RecordServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RecordServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RecordServiceStub>() {
        @java.lang.Override
        public RecordServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RecordServiceStub(channel, callOptions);
        }
      };
    return RecordServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static RecordServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RecordServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RecordServiceBlockingV2Stub>() {
        @java.lang.Override
        public RecordServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RecordServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return RecordServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static RecordServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RecordServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RecordServiceBlockingStub>() {
        @java.lang.Override
        public RecordServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RecordServiceBlockingStub(channel, callOptions);
        }
      };
    return RecordServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static RecordServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RecordServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RecordServiceFutureStub>() {
        @java.lang.Override
        public RecordServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RecordServiceFutureStub(channel, callOptions);
        }
      };
    return RecordServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Stores up to 1,000 records and relays them to the server's peers.
     * Caller: anyone. An admin token lifts the rate limit.
     * Fails: INVALID_ARGUMENT over the batch limit; RESOURCE_EXHAUSTED when the rate limit lets no
     * record through. An invalid record fails only its own result.
     * </pre>
     */
    default void publish(hubkey.v1.PublishRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PublishResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getPublishMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists the records that a DID signed, in the order in which this server stored them.
     * Caller: anyone. With a token it also lists delegations that the server merely saw in Verify.
     * Fails: INVALID_ARGUMENT for a bad DID or page token. An unknown DID has an empty chain.
     * </pre>
     */
    default void getChain(hubkey.v1.GetChainRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetChainResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetChainMethod(), responseObserver);
    }

    /**
     * <pre>
     * Says where a hub is and which keys speak for it, from the published records held here.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown DID resolves to its document alone.
     * </pre>
     */
    default void resolve(hubkey.v1.ResolveRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ResolveResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getResolveMethod(), responseObserver);
    }

    /**
     * <pre>
     * Streams the stored records and then each new one, with a heartbeat every second.
     * Caller: anyone. A token lifts the limit on streams for each source address.
     * Fails: INVALID_ARGUMENT for a bad DID or over 1,000 of them; RESOURCE_EXHAUSTED over the
     * stream limits; UNAVAILABLE when the store is down or the server stops.
     * </pre>
     */
    default void watch(hubkey.v1.WatchRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.WatchResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getWatchMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service RecordService.
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public static abstract class RecordServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return RecordServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service RecordService.
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public static final class RecordServiceStub
      extends io.grpc.stub.AbstractAsyncStub<RecordServiceStub> {
    private RecordServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RecordServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RecordServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores up to 1,000 records and relays them to the server's peers.
     * Caller: anyone. An admin token lifts the rate limit.
     * Fails: INVALID_ARGUMENT over the batch limit; RESOURCE_EXHAUSTED when the rate limit lets no
     * record through. An invalid record fails only its own result.
     * </pre>
     */
    public void publish(hubkey.v1.PublishRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PublishResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getPublishMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists the records that a DID signed, in the order in which this server stored them.
     * Caller: anyone. With a token it also lists delegations that the server merely saw in Verify.
     * Fails: INVALID_ARGUMENT for a bad DID or page token. An unknown DID has an empty chain.
     * </pre>
     */
    public void getChain(hubkey.v1.GetChainRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetChainResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetChainMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Says where a hub is and which keys speak for it, from the published records held here.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown DID resolves to its document alone.
     * </pre>
     */
    public void resolve(hubkey.v1.ResolveRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ResolveResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getResolveMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Streams the stored records and then each new one, with a heartbeat every second.
     * Caller: anyone. A token lifts the limit on streams for each source address.
     * Fails: INVALID_ARGUMENT for a bad DID or over 1,000 of them; RESOURCE_EXHAUSTED over the
     * stream limits; UNAVAILABLE when the store is down or the server stops.
     * </pre>
     */
    public void watch(hubkey.v1.WatchRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.WatchResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncServerStreamingCall(
          getChannel().newCall(getWatchMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service RecordService.
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public static final class RecordServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<RecordServiceBlockingV2Stub> {
    private RecordServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RecordServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RecordServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores up to 1,000 records and relays them to the server's peers.
     * Caller: anyone. An admin token lifts the rate limit.
     * Fails: INVALID_ARGUMENT over the batch limit; RESOURCE_EXHAUSTED when the rate limit lets no
     * record through. An invalid record fails only its own result.
     * </pre>
     */
    public hubkey.v1.PublishResponse publish(hubkey.v1.PublishRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getPublishMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the records that a DID signed, in the order in which this server stored them.
     * Caller: anyone. With a token it also lists delegations that the server merely saw in Verify.
     * Fails: INVALID_ARGUMENT for a bad DID or page token. An unknown DID has an empty chain.
     * </pre>
     */
    public hubkey.v1.GetChainResponse getChain(hubkey.v1.GetChainRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetChainMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Says where a hub is and which keys speak for it, from the published records held here.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown DID resolves to its document alone.
     * </pre>
     */
    public hubkey.v1.ResolveResponse resolve(hubkey.v1.ResolveRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getResolveMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Streams the stored records and then each new one, with a heartbeat every second.
     * Caller: anyone. A token lifts the limit on streams for each source address.
     * Fails: INVALID_ARGUMENT for a bad DID or over 1,000 of them; RESOURCE_EXHAUSTED over the
     * stream limits; UNAVAILABLE when the store is down or the server stops.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<?, hubkey.v1.WatchResponse>
        watch(hubkey.v1.WatchRequest request) {
      return io.grpc.stub.ClientCalls.blockingV2ServerStreamingCall(
          getChannel(), getWatchMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service RecordService.
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public static final class RecordServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<RecordServiceBlockingStub> {
    private RecordServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RecordServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RecordServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores up to 1,000 records and relays them to the server's peers.
     * Caller: anyone. An admin token lifts the rate limit.
     * Fails: INVALID_ARGUMENT over the batch limit; RESOURCE_EXHAUSTED when the rate limit lets no
     * record through. An invalid record fails only its own result.
     * </pre>
     */
    public hubkey.v1.PublishResponse publish(hubkey.v1.PublishRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getPublishMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the records that a DID signed, in the order in which this server stored them.
     * Caller: anyone. With a token it also lists delegations that the server merely saw in Verify.
     * Fails: INVALID_ARGUMENT for a bad DID or page token. An unknown DID has an empty chain.
     * </pre>
     */
    public hubkey.v1.GetChainResponse getChain(hubkey.v1.GetChainRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetChainMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Says where a hub is and which keys speak for it, from the published records held here.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown DID resolves to its document alone.
     * </pre>
     */
    public hubkey.v1.ResolveResponse resolve(hubkey.v1.ResolveRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getResolveMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Streams the stored records and then each new one, with a heartbeat every second.
     * Caller: anyone. A token lifts the limit on streams for each source address.
     * Fails: INVALID_ARGUMENT for a bad DID or over 1,000 of them; RESOURCE_EXHAUSTED over the
     * stream limits; UNAVAILABLE when the store is down or the server stops.
     * </pre>
     */
    public java.util.Iterator<hubkey.v1.WatchResponse> watch(
        hubkey.v1.WatchRequest request) {
      return io.grpc.stub.ClientCalls.blockingServerStreamingCall(
          getChannel(), getWatchMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service RecordService.
   * <pre>
   * Takes in and hands out signed records. Records prove themselves, so no call needs a token.
   * </pre>
   */
  public static final class RecordServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<RecordServiceFutureStub> {
    private RecordServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RecordServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RecordServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores up to 1,000 records and relays them to the server's peers.
     * Caller: anyone. An admin token lifts the rate limit.
     * Fails: INVALID_ARGUMENT over the batch limit; RESOURCE_EXHAUSTED when the rate limit lets no
     * record through. An invalid record fails only its own result.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.PublishResponse> publish(
        hubkey.v1.PublishRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getPublishMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists the records that a DID signed, in the order in which this server stored them.
     * Caller: anyone. With a token it also lists delegations that the server merely saw in Verify.
     * Fails: INVALID_ARGUMENT for a bad DID or page token. An unknown DID has an empty chain.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetChainResponse> getChain(
        hubkey.v1.GetChainRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetChainMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Says where a hub is and which keys speak for it, from the published records held here.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown DID resolves to its document alone.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ResolveResponse> resolve(
        hubkey.v1.ResolveRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getResolveMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_PUBLISH = 0;
  private static final int METHODID_GET_CHAIN = 1;
  private static final int METHODID_RESOLVE = 2;
  private static final int METHODID_WATCH = 3;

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
        case METHODID_PUBLISH:
          serviceImpl.publish((hubkey.v1.PublishRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.PublishResponse>) responseObserver);
          break;
        case METHODID_GET_CHAIN:
          serviceImpl.getChain((hubkey.v1.GetChainRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetChainResponse>) responseObserver);
          break;
        case METHODID_RESOLVE:
          serviceImpl.resolve((hubkey.v1.ResolveRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ResolveResponse>) responseObserver);
          break;
        case METHODID_WATCH:
          serviceImpl.watch((hubkey.v1.WatchRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.WatchResponse>) responseObserver);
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
          getPublishMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.PublishRequest,
              hubkey.v1.PublishResponse>(
                service, METHODID_PUBLISH)))
        .addMethod(
          getGetChainMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetChainRequest,
              hubkey.v1.GetChainResponse>(
                service, METHODID_GET_CHAIN)))
        .addMethod(
          getResolveMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ResolveRequest,
              hubkey.v1.ResolveResponse>(
                service, METHODID_RESOLVE)))
        .addMethod(
          getWatchMethod(),
          io.grpc.stub.ServerCalls.asyncServerStreamingCall(
            new MethodHandlers<
              hubkey.v1.WatchRequest,
              hubkey.v1.WatchResponse>(
                service, METHODID_WATCH)))
        .build();
  }

  private static abstract class RecordServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    RecordServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.RecordProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("RecordService");
    }
  }

  private static final class RecordServiceFileDescriptorSupplier
      extends RecordServiceBaseDescriptorSupplier {
    RecordServiceFileDescriptorSupplier() {}
  }

  private static final class RecordServiceMethodDescriptorSupplier
      extends RecordServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    RecordServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (RecordServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new RecordServiceFileDescriptorSupplier())
              .addMethod(getPublishMethod())
              .addMethod(getGetChainMethod())
              .addMethod(getResolveMethod())
              .addMethod(getWatchMethod())
              .build();
        }
      }
    }
    return result;
  }
}
