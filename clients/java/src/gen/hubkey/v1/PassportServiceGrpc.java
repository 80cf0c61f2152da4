package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * What Passports and hubs have claimed about each other.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class PassportServiceGrpc {

  private PassportServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.PassportService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetProfileRequest,
      hubkey.v1.GetProfileResponse> getGetProfileMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetProfile",
      requestType = hubkey.v1.GetProfileRequest.class,
      responseType = hubkey.v1.GetProfileResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetProfileRequest,
      hubkey.v1.GetProfileResponse> getGetProfileMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetProfileRequest, hubkey.v1.GetProfileResponse> getGetProfileMethod;
    if ((getGetProfileMethod = PassportServiceGrpc.getGetProfileMethod) == null) {
      synchronized (PassportServiceGrpc.class) {
        if ((getGetProfileMethod = PassportServiceGrpc.getGetProfileMethod) == null) {
          PassportServiceGrpc.getGetProfileMethod = getGetProfileMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetProfileRequest, hubkey.v1.GetProfileResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetProfile"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetProfileRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetProfileResponse.getDefaultInstance()))
              .setSchemaDescriptor(new PassportServiceMethodDescriptorSupplier("GetProfile"))
              .build();
        }
      }
    }
    return getGetProfileMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetOwnersRequest,
      hubkey.v1.GetOwnersResponse> getGetOwnersMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetOwners",
      requestType = hubkey.v1.GetOwnersRequest.class,
      responseType = hubkey.v1.GetOwnersResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetOwnersRequest,
      hubkey.v1.GetOwnersResponse> getGetOwnersMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetOwnersRequest, hubkey.v1.GetOwnersResponse> getGetOwnersMethod;
    if ((getGetOwnersMethod = PassportServiceGrpc.getGetOwnersMethod) == null) {
      synchronized (PassportServiceGrpc.class) {
        if ((getGetOwnersMethod = PassportServiceGrpc.getGetOwnersMethod) == null) {
          PassportServiceGrpc.getGetOwnersMethod = getGetOwnersMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetOwnersRequest, hubkey.v1.GetOwnersResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetOwners"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetOwnersRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetOwnersResponse.getDefaultInstance()))
              .setSchemaDescriptor(new PassportServiceMethodDescriptorSupplier("GetOwners"))
              .build();
        }
      }
    }
    return getGetOwnersMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static PassportServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PassportServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PassportServiceStub>() {
        @java.lang.Override
        public PassportServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PassportServiceStub(channel, callOptions);
        }
      };
    return PassportServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static PassportServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PassportServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PassportServiceBlockingV2Stub>() {
        @java.lang.Override
        public PassportServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PassportServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return PassportServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static PassportServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PassportServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PassportServiceBlockingStub>() {
        @java.lang.Override
        public PassportServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PassportServiceBlockingStub(channel, callOptions);
        }
      };
    return PassportServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static PassportServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PassportServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PassportServiceFutureStub>() {
        @java.lang.Override
        public PassportServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PassportServiceFutureStub(channel, callOptions);
        }
      };
    return PassportServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Lists a Passport's claims: its hubs and its roles.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown Passport has no claims.
     * </pre>
     */
    default void getProfile(hubkey.v1.GetProfileRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetProfileResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetProfileMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists the Passports that are confirmed owners of a hub now.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    default void getOwners(hubkey.v1.GetOwnersRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetOwnersResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetOwnersMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service PassportService.
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public static abstract class PassportServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return PassportServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service PassportService.
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public static final class PassportServiceStub
      extends io.grpc.stub.AbstractAsyncStub<PassportServiceStub> {
    private PassportServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PassportServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PassportServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Lists a Passport's claims: its hubs and its roles.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown Passport has no claims.
     * </pre>
     */
    public void getProfile(hubkey.v1.GetProfileRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetProfileResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetProfileMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists the Passports that are confirmed owners of a hub now.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public void getOwners(hubkey.v1.GetOwnersRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetOwnersResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetOwnersMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service PassportService.
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public static final class PassportServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<PassportServiceBlockingV2Stub> {
    private PassportServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PassportServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PassportServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Lists a Passport's claims: its hubs and its roles.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown Passport has no claims.
     * </pre>
     */
    public hubkey.v1.GetProfileResponse getProfile(hubkey.v1.GetProfileRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetProfileMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the Passports that are confirmed owners of a hub now.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetOwnersResponse getOwners(hubkey.v1.GetOwnersRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetOwnersMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service PassportService.
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public static final class PassportServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<PassportServiceBlockingStub> {
    private PassportServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PassportServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PassportServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Lists a Passport's claims: its hubs and its roles.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown Passport has no claims.
     * </pre>
     */
    public hubkey.v1.GetProfileResponse getProfile(hubkey.v1.GetProfileRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetProfileMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the Passports that are confirmed owners of a hub now.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetOwnersResponse getOwners(hubkey.v1.GetOwnersRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetOwnersMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service PassportService.
   * <pre>
   * What Passports and hubs have claimed about each other.
   * </pre>
   */
  public static final class PassportServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<PassportServiceFutureStub> {
    private PassportServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PassportServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PassportServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Lists a Passport's claims: its hubs and its roles.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID. An unknown Passport has no claims.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetProfileResponse> getProfile(
        hubkey.v1.GetProfileRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetProfileMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists the Passports that are confirmed owners of a hub now.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetOwnersResponse> getOwners(
        hubkey.v1.GetOwnersRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetOwnersMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_GET_PROFILE = 0;
  private static final int METHODID_GET_OWNERS = 1;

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
        case METHODID_GET_PROFILE:
          serviceImpl.getProfile((hubkey.v1.GetProfileRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetProfileResponse>) responseObserver);
          break;
        case METHODID_GET_OWNERS:
          serviceImpl.getOwners((hubkey.v1.GetOwnersRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetOwnersResponse>) responseObserver);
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
          getGetProfileMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetProfileRequest,
              hubkey.v1.GetProfileResponse>(
                service, METHODID_GET_PROFILE)))
        .addMethod(
          getGetOwnersMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetOwnersRequest,
              hubkey.v1.GetOwnersResponse>(
                service, METHODID_GET_OWNERS)))
        .build();
  }

  private static abstract class PassportServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    PassportServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.PassportProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("PassportService");
    }
  }

  private static final class PassportServiceFileDescriptorSupplier
      extends PassportServiceBaseDescriptorSupplier {
    PassportServiceFileDescriptorSupplier() {}
  }

  private static final class PassportServiceMethodDescriptorSupplier
      extends PassportServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    PassportServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (PassportServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new PassportServiceFileDescriptorSupplier())
              .addMethod(getGetProfileMethod())
              .addMethod(getGetOwnersMethod())
              .build();
        }
      }
    }
    return result;
  }
}
