package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Signs messages with the server's operational key.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class SigningServiceGrpc {

  private SigningServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.SigningService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.SignRequest,
      hubkey.v1.SignResponse> getSignMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Sign",
      requestType = hubkey.v1.SignRequest.class,
      responseType = hubkey.v1.SignResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.SignRequest,
      hubkey.v1.SignResponse> getSignMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.SignRequest, hubkey.v1.SignResponse> getSignMethod;
    if ((getSignMethod = SigningServiceGrpc.getSignMethod) == null) {
      synchronized (SigningServiceGrpc.class) {
        if ((getSignMethod = SigningServiceGrpc.getSignMethod) == null) {
          SigningServiceGrpc.getSignMethod = getSignMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.SignRequest, hubkey.v1.SignResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Sign"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.SignRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.SignResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SigningServiceMethodDescriptorSupplier("Sign"))
              .build();
        }
      }
    }
    return getSignMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static SigningServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SigningServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SigningServiceStub>() {
        @java.lang.Override
        public SigningServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SigningServiceStub(channel, callOptions);
        }
      };
    return SigningServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static SigningServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SigningServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SigningServiceBlockingV2Stub>() {
        @java.lang.Override
        public SigningServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SigningServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return SigningServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static SigningServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SigningServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SigningServiceBlockingStub>() {
        @java.lang.Override
        public SigningServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SigningServiceBlockingStub(channel, callOptions);
        }
      };
    return SigningServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static SigningServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SigningServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SigningServiceFutureStub>() {
        @java.lang.Override
        public SigningServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SigningServiceFutureStub(channel, callOptions);
        }
      };
    return SigningServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Signs one message and returns its proof.
     * Caller: a sign or admin token.
     * Fails: INVALID_ARGUMENT for a missing audience, a bad digest or a bad lifetime;
     * FAILED_PRECONDITION when the server is unclaimed, or its key is revoked, expired or lacks
     * "sign-hub-messages".
     * </pre>
     */
    default void sign(hubkey.v1.SignRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.SignResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getSignMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service SigningService.
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public static abstract class SigningServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return SigningServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service SigningService.
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public static final class SigningServiceStub
      extends io.grpc.stub.AbstractAsyncStub<SigningServiceStub> {
    private SigningServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SigningServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SigningServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Signs one message and returns its proof.
     * Caller: a sign or admin token.
     * Fails: INVALID_ARGUMENT for a missing audience, a bad digest or a bad lifetime;
     * FAILED_PRECONDITION when the server is unclaimed, or its key is revoked, expired or lacks
     * "sign-hub-messages".
     * </pre>
     */
    public void sign(hubkey.v1.SignRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.SignResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getSignMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service SigningService.
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public static final class SigningServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<SigningServiceBlockingV2Stub> {
    private SigningServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SigningServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SigningServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Signs one message and returns its proof.
     * Caller: a sign or admin token.
     * Fails: INVALID_ARGUMENT for a missing audience, a bad digest or a bad lifetime;
     * FAILED_PRECONDITION when the server is unclaimed, or its key is revoked, expired or lacks
     * "sign-hub-messages".
     * </pre>
     */
    public hubkey.v1.SignResponse sign(hubkey.v1.SignRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getSignMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service SigningService.
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public static final class SigningServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<SigningServiceBlockingStub> {
    private SigningServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SigningServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SigningServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Signs one message and returns its proof.
     * Caller: a sign or admin token.
     * Fails: INVALID_ARGUMENT for a missing audience, a bad digest or a bad lifetime;
     * FAILED_PRECONDITION when the server is unclaimed, or its key is revoked, expired or lacks
     * "sign-hub-messages".
     * </pre>
     */
    public hubkey.v1.SignResponse sign(hubkey.v1.SignRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getSignMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service SigningService.
   * <pre>
   * Signs messages with the server's operational key.
   * </pre>
   */
  public static final class SigningServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<SigningServiceFutureStub> {
    private SigningServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SigningServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SigningServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Signs one message and returns its proof.
     * Caller: a sign or admin token.
     * Fails: INVALID_ARGUMENT for a missing audience, a bad digest or a bad lifetime;
     * FAILED_PRECONDITION when the server is unclaimed, or its key is revoked, expired or lacks
     * "sign-hub-messages".
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.SignResponse> sign(
        hubkey.v1.SignRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getSignMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_SIGN = 0;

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
        case METHODID_SIGN:
          serviceImpl.sign((hubkey.v1.SignRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.SignResponse>) responseObserver);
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
          getSignMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.SignRequest,
              hubkey.v1.SignResponse>(
                service, METHODID_SIGN)))
        .build();
  }

  private static abstract class SigningServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    SigningServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.SigningProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("SigningService");
    }
  }

  private static final class SigningServiceFileDescriptorSupplier
      extends SigningServiceBaseDescriptorSupplier {
    SigningServiceFileDescriptorSupplier() {}
  }

  private static final class SigningServiceMethodDescriptorSupplier
      extends SigningServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    SigningServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (SigningServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new SigningServiceFileDescriptorSupplier())
              .addMethod(getSignMethod())
              .build();
        }
      }
    }
    return result;
  }
}
