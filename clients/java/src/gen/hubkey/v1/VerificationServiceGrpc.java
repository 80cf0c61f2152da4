package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class VerificationServiceGrpc {

  private VerificationServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.VerificationService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.VerifyRequest,
      hubkey.v1.VerifyResponse> getVerifyMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Verify",
      requestType = hubkey.v1.VerifyRequest.class,
      responseType = hubkey.v1.VerifyResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.VerifyRequest,
      hubkey.v1.VerifyResponse> getVerifyMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.VerifyRequest, hubkey.v1.VerifyResponse> getVerifyMethod;
    if ((getVerifyMethod = VerificationServiceGrpc.getVerifyMethod) == null) {
      synchronized (VerificationServiceGrpc.class) {
        if ((getVerifyMethod = VerificationServiceGrpc.getVerifyMethod) == null) {
          VerificationServiceGrpc.getVerifyMethod = getVerifyMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.VerifyRequest, hubkey.v1.VerifyResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Verify"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.VerifyRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.VerifyResponse.getDefaultInstance()))
              .setSchemaDescriptor(new VerificationServiceMethodDescriptorSupplier("Verify"))
              .build();
        }
      }
    }
    return getVerifyMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.VerifyBatchRequest,
      hubkey.v1.VerifyBatchResponse> getVerifyBatchMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "VerifyBatch",
      requestType = hubkey.v1.VerifyBatchRequest.class,
      responseType = hubkey.v1.VerifyBatchResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.VerifyBatchRequest,
      hubkey.v1.VerifyBatchResponse> getVerifyBatchMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.VerifyBatchRequest, hubkey.v1.VerifyBatchResponse> getVerifyBatchMethod;
    if ((getVerifyBatchMethod = VerificationServiceGrpc.getVerifyBatchMethod) == null) {
      synchronized (VerificationServiceGrpc.class) {
        if ((getVerifyBatchMethod = VerificationServiceGrpc.getVerifyBatchMethod) == null) {
          VerificationServiceGrpc.getVerifyBatchMethod = getVerifyBatchMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.VerifyBatchRequest, hubkey.v1.VerifyBatchResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "VerifyBatch"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.VerifyBatchRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.VerifyBatchResponse.getDefaultInstance()))
              .setSchemaDescriptor(new VerificationServiceMethodDescriptorSupplier("VerifyBatch"))
              .build();
        }
      }
    }
    return getVerifyBatchMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static VerificationServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<VerificationServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<VerificationServiceStub>() {
        @java.lang.Override
        public VerificationServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new VerificationServiceStub(channel, callOptions);
        }
      };
    return VerificationServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static VerificationServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<VerificationServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<VerificationServiceBlockingV2Stub>() {
        @java.lang.Override
        public VerificationServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new VerificationServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return VerificationServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static VerificationServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<VerificationServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<VerificationServiceBlockingStub>() {
        @java.lang.Override
        public VerificationServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new VerificationServiceBlockingStub(channel, callOptions);
        }
      };
    return VerificationServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static VerificationServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<VerificationServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<VerificationServiceFutureStub>() {
        @java.lang.Override
        public VerificationServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new VerificationServiceFutureStub(channel, callOptions);
        }
      };
    return VerificationServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Judges one message and, if it is accepted, spends its nonce. Do not retry a call that was
     * sent: the first try may have spent the nonce.
     * Caller: a verify or admin token.
     * Fails: INVALID_ARGUMENT for a bad digest, DID or time in the request's own fields, or when
     * there is no audience to compare; UNAVAILABLE when the store is down; RESOURCE_EXHAUSTED when
     * the store is full or the server is overloaded.
     * </pre>
     */
    default void verify(hubkey.v1.VerifyRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.VerifyResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getVerifyMethod(), responseObserver);
    }

    /**
     * <pre>
     * Judges up to 1,000 messages, with the verdicts that Verify would give one by one, in order.
     * Caller: a verify or admin token.
     * Fails: as Verify, for the whole batch. INVALID_ARGUMENT names the request at fault, or the
     * batch limit, and spends no nonce.
     * </pre>
     */
    default void verifyBatch(hubkey.v1.VerifyBatchRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.VerifyBatchResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getVerifyBatchMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service VerificationService.
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public static abstract class VerificationServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return VerificationServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service VerificationService.
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public static final class VerificationServiceStub
      extends io.grpc.stub.AbstractAsyncStub<VerificationServiceStub> {
    private VerificationServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected VerificationServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new VerificationServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Judges one message and, if it is accepted, spends its nonce. Do not retry a call that was
     * sent: the first try may have spent the nonce.
     * Caller: a verify or admin token.
     * Fails: INVALID_ARGUMENT for a bad digest, DID or time in the request's own fields, or when
     * there is no audience to compare; UNAVAILABLE when the store is down; RESOURCE_EXHAUSTED when
     * the store is full or the server is overloaded.
     * </pre>
     */
    public void verify(hubkey.v1.VerifyRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.VerifyResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getVerifyMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Judges up to 1,000 messages, with the verdicts that Verify would give one by one, in order.
     * Caller: a verify or admin token.
     * Fails: as Verify, for the whole batch. INVALID_ARGUMENT names the request at fault, or the
     * batch limit, and spends no nonce.
     * </pre>
     */
    public void verifyBatch(hubkey.v1.VerifyBatchRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.VerifyBatchResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getVerifyBatchMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service VerificationService.
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public static final class VerificationServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<VerificationServiceBlockingV2Stub> {
    private VerificationServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected VerificationServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new VerificationServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Judges one message and, if it is accepted, spends its nonce. Do not retry a call that was
     * sent: the first try may have spent the nonce.
     * Caller: a verify or admin token.
     * Fails: INVALID_ARGUMENT for a bad digest, DID or time in the request's own fields, or when
     * there is no audience to compare; UNAVAILABLE when the store is down; RESOURCE_EXHAUSTED when
     * the store is full or the server is overloaded.
     * </pre>
     */
    public hubkey.v1.VerifyResponse verify(hubkey.v1.VerifyRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getVerifyMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Judges up to 1,000 messages, with the verdicts that Verify would give one by one, in order.
     * Caller: a verify or admin token.
     * Fails: as Verify, for the whole batch. INVALID_ARGUMENT names the request at fault, or the
     * batch limit, and spends no nonce.
     * </pre>
     */
    public hubkey.v1.VerifyBatchResponse verifyBatch(hubkey.v1.VerifyBatchRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getVerifyBatchMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service VerificationService.
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public static final class VerificationServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<VerificationServiceBlockingStub> {
    private VerificationServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected VerificationServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new VerificationServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Judges one message and, if it is accepted, spends its nonce. Do not retry a call that was
     * sent: the first try may have spent the nonce.
     * Caller: a verify or admin token.
     * Fails: INVALID_ARGUMENT for a bad digest, DID or time in the request's own fields, or when
     * there is no audience to compare; UNAVAILABLE when the store is down; RESOURCE_EXHAUSTED when
     * the store is full or the server is overloaded.
     * </pre>
     */
    public hubkey.v1.VerifyResponse verify(hubkey.v1.VerifyRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getVerifyMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Judges up to 1,000 messages, with the verdicts that Verify would give one by one, in order.
     * Caller: a verify or admin token.
     * Fails: as Verify, for the whole batch. INVALID_ARGUMENT names the request at fault, or the
     * batch limit, and spends no nonce.
     * </pre>
     */
    public hubkey.v1.VerifyBatchResponse verifyBatch(hubkey.v1.VerifyBatchRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getVerifyBatchMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service VerificationService.
   * <pre>
   * Judges hubs' messages. A refusal is a normal response; a gRPC error means that there is no verdict.
   * </pre>
   */
  public static final class VerificationServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<VerificationServiceFutureStub> {
    private VerificationServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected VerificationServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new VerificationServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Judges one message and, if it is accepted, spends its nonce. Do not retry a call that was
     * sent: the first try may have spent the nonce.
     * Caller: a verify or admin token.
     * Fails: INVALID_ARGUMENT for a bad digest, DID or time in the request's own fields, or when
     * there is no audience to compare; UNAVAILABLE when the store is down; RESOURCE_EXHAUSTED when
     * the store is full or the server is overloaded.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.VerifyResponse> verify(
        hubkey.v1.VerifyRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getVerifyMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Judges up to 1,000 messages, with the verdicts that Verify would give one by one, in order.
     * Caller: a verify or admin token.
     * Fails: as Verify, for the whole batch. INVALID_ARGUMENT names the request at fault, or the
     * batch limit, and spends no nonce.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.VerifyBatchResponse> verifyBatch(
        hubkey.v1.VerifyBatchRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getVerifyBatchMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_VERIFY = 0;
  private static final int METHODID_VERIFY_BATCH = 1;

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
        case METHODID_VERIFY:
          serviceImpl.verify((hubkey.v1.VerifyRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.VerifyResponse>) responseObserver);
          break;
        case METHODID_VERIFY_BATCH:
          serviceImpl.verifyBatch((hubkey.v1.VerifyBatchRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.VerifyBatchResponse>) responseObserver);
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
          getVerifyMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.VerifyRequest,
              hubkey.v1.VerifyResponse>(
                service, METHODID_VERIFY)))
        .addMethod(
          getVerifyBatchMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.VerifyBatchRequest,
              hubkey.v1.VerifyBatchResponse>(
                service, METHODID_VERIFY_BATCH)))
        .build();
  }

  private static abstract class VerificationServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    VerificationServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.VerificationProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("VerificationService");
    }
  }

  private static final class VerificationServiceFileDescriptorSupplier
      extends VerificationServiceBaseDescriptorSupplier {
    VerificationServiceFileDescriptorSupplier() {}
  }

  private static final class VerificationServiceMethodDescriptorSupplier
      extends VerificationServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    VerificationServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (VerificationServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new VerificationServiceFileDescriptorSupplier())
              .addMethod(getVerifyMethod())
              .addMethod(getVerifyBatchMethod())
              .build();
        }
      }
    }
    return result;
  }
}
