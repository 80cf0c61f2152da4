package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Ends keys, and says whether a key has ended.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class RevocationServiceGrpc {

  private RevocationServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.RevocationService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.RevokeRequest,
      hubkey.v1.RevokeResponse> getRevokeMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Revoke",
      requestType = hubkey.v1.RevokeRequest.class,
      responseType = hubkey.v1.RevokeResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.RevokeRequest,
      hubkey.v1.RevokeResponse> getRevokeMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.RevokeRequest, hubkey.v1.RevokeResponse> getRevokeMethod;
    if ((getRevokeMethod = RevocationServiceGrpc.getRevokeMethod) == null) {
      synchronized (RevocationServiceGrpc.class) {
        if ((getRevokeMethod = RevocationServiceGrpc.getRevokeMethod) == null) {
          RevocationServiceGrpc.getRevokeMethod = getRevokeMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.RevokeRequest, hubkey.v1.RevokeResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Revoke"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.RevokeRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.RevokeResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RevocationServiceMethodDescriptorSupplier("Revoke"))
              .build();
        }
      }
    }
    return getRevokeMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetRevocationRequest,
      hubkey.v1.GetRevocationResponse> getGetRevocationMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetRevocation",
      requestType = hubkey.v1.GetRevocationRequest.class,
      responseType = hubkey.v1.GetRevocationResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetRevocationRequest,
      hubkey.v1.GetRevocationResponse> getGetRevocationMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetRevocationRequest, hubkey.v1.GetRevocationResponse> getGetRevocationMethod;
    if ((getGetRevocationMethod = RevocationServiceGrpc.getGetRevocationMethod) == null) {
      synchronized (RevocationServiceGrpc.class) {
        if ((getGetRevocationMethod = RevocationServiceGrpc.getGetRevocationMethod) == null) {
          RevocationServiceGrpc.getGetRevocationMethod = getGetRevocationMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetRevocationRequest, hubkey.v1.GetRevocationResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetRevocation"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetRevocationRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetRevocationResponse.getDefaultInstance()))
              .setSchemaDescriptor(new RevocationServiceMethodDescriptorSupplier("GetRevocation"))
              .build();
        }
      }
    }
    return getGetRevocationMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static RevocationServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RevocationServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RevocationServiceStub>() {
        @java.lang.Override
        public RevocationServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RevocationServiceStub(channel, callOptions);
        }
      };
    return RevocationServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static RevocationServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RevocationServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RevocationServiceBlockingV2Stub>() {
        @java.lang.Override
        public RevocationServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RevocationServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return RevocationServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static RevocationServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RevocationServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RevocationServiceBlockingStub>() {
        @java.lang.Override
        public RevocationServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RevocationServiceBlockingStub(channel, callOptions);
        }
      };
    return RevocationServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static RevocationServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<RevocationServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<RevocationServiceFutureStub>() {
        @java.lang.Override
        public RevocationServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new RevocationServiceFutureStub(channel, callOptions);
        }
      };
    return RevocationServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Stores revocations and compromise notices, all or none, past every rate limit and queue.
     * RecordService.Publish takes the same records without a token.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid or of another type, or over 1,000 of
     * them, or for a bad endpoint.
     * </pre>
     */
    default void revoke(hubkey.v1.RevokeRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.RevokeResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getRevokeMethod(), responseObserver);
    }

    /**
     * <pre>
     * Says what the records held here say about a hub's use of one key.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    default void getRevocation(hubkey.v1.GetRevocationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetRevocationResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetRevocationMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service RevocationService.
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public static abstract class RevocationServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return RevocationServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service RevocationService.
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public static final class RevocationServiceStub
      extends io.grpc.stub.AbstractAsyncStub<RevocationServiceStub> {
    private RevocationServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RevocationServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RevocationServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores revocations and compromise notices, all or none, past every rate limit and queue.
     * RecordService.Publish takes the same records without a token.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid or of another type, or over 1,000 of
     * them, or for a bad endpoint.
     * </pre>
     */
    public void revoke(hubkey.v1.RevokeRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.RevokeResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getRevokeMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Says what the records held here say about a hub's use of one key.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public void getRevocation(hubkey.v1.GetRevocationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetRevocationResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetRevocationMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service RevocationService.
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public static final class RevocationServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<RevocationServiceBlockingV2Stub> {
    private RevocationServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RevocationServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RevocationServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores revocations and compromise notices, all or none, past every rate limit and queue.
     * RecordService.Publish takes the same records without a token.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid or of another type, or over 1,000 of
     * them, or for a bad endpoint.
     * </pre>
     */
    public hubkey.v1.RevokeResponse revoke(hubkey.v1.RevokeRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getRevokeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Says what the records held here say about a hub's use of one key.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetRevocationResponse getRevocation(hubkey.v1.GetRevocationRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetRevocationMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service RevocationService.
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public static final class RevocationServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<RevocationServiceBlockingStub> {
    private RevocationServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RevocationServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RevocationServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores revocations and compromise notices, all or none, past every rate limit and queue.
     * RecordService.Publish takes the same records without a token.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid or of another type, or over 1,000 of
     * them, or for a bad endpoint.
     * </pre>
     */
    public hubkey.v1.RevokeResponse revoke(hubkey.v1.RevokeRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getRevokeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Says what the records held here say about a hub's use of one key.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetRevocationResponse getRevocation(hubkey.v1.GetRevocationRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetRevocationMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service RevocationService.
   * <pre>
   * Ends keys, and says whether a key has ended.
   * </pre>
   */
  public static final class RevocationServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<RevocationServiceFutureStub> {
    private RevocationServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected RevocationServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new RevocationServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Stores revocations and compromise notices, all or none, past every rate limit and queue.
     * RecordService.Publish takes the same records without a token.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid or of another type, or over 1,000 of
     * them, or for a bad endpoint.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.RevokeResponse> revoke(
        hubkey.v1.RevokeRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getRevokeMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Says what the records held here say about a hub's use of one key.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetRevocationResponse> getRevocation(
        hubkey.v1.GetRevocationRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetRevocationMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_REVOKE = 0;
  private static final int METHODID_GET_REVOCATION = 1;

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
        case METHODID_REVOKE:
          serviceImpl.revoke((hubkey.v1.RevokeRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.RevokeResponse>) responseObserver);
          break;
        case METHODID_GET_REVOCATION:
          serviceImpl.getRevocation((hubkey.v1.GetRevocationRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetRevocationResponse>) responseObserver);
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
          getRevokeMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.RevokeRequest,
              hubkey.v1.RevokeResponse>(
                service, METHODID_REVOKE)))
        .addMethod(
          getGetRevocationMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetRevocationRequest,
              hubkey.v1.GetRevocationResponse>(
                service, METHODID_GET_REVOCATION)))
        .build();
  }

  private static abstract class RevocationServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    RevocationServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.RevocationProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("RevocationService");
    }
  }

  private static final class RevocationServiceFileDescriptorSupplier
      extends RevocationServiceBaseDescriptorSupplier {
    RevocationServiceFileDescriptorSupplier() {}
  }

  private static final class RevocationServiceMethodDescriptorSupplier
      extends RevocationServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    RevocationServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (RevocationServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new RevocationServiceFileDescriptorSupplier())
              .addMethod(getRevokeMethod())
              .addMethod(getGetRevocationMethod())
              .build();
        }
      }
    }
    return result;
  }
}
