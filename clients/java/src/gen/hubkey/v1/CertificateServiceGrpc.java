package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Changes the server's operational key or extends its delegation. Each change takes two calls,
 * since the owner key may be offline, and every call is safe to retry.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class CertificateServiceGrpc {

  private CertificateServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.CertificateService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.PrepareRotationRequest,
      hubkey.v1.PrepareRotationResponse> getPrepareRotationMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "PrepareRotation",
      requestType = hubkey.v1.PrepareRotationRequest.class,
      responseType = hubkey.v1.PrepareRotationResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.PrepareRotationRequest,
      hubkey.v1.PrepareRotationResponse> getPrepareRotationMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.PrepareRotationRequest, hubkey.v1.PrepareRotationResponse> getPrepareRotationMethod;
    if ((getPrepareRotationMethod = CertificateServiceGrpc.getPrepareRotationMethod) == null) {
      synchronized (CertificateServiceGrpc.class) {
        if ((getPrepareRotationMethod = CertificateServiceGrpc.getPrepareRotationMethod) == null) {
          CertificateServiceGrpc.getPrepareRotationMethod = getPrepareRotationMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.PrepareRotationRequest, hubkey.v1.PrepareRotationResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "PrepareRotation"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareRotationRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareRotationResponse.getDefaultInstance()))
              .setSchemaDescriptor(new CertificateServiceMethodDescriptorSupplier("PrepareRotation"))
              .build();
        }
      }
    }
    return getPrepareRotationMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.CommitRotationRequest,
      hubkey.v1.CommitRotationResponse> getCommitRotationMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "CommitRotation",
      requestType = hubkey.v1.CommitRotationRequest.class,
      responseType = hubkey.v1.CommitRotationResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.CommitRotationRequest,
      hubkey.v1.CommitRotationResponse> getCommitRotationMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.CommitRotationRequest, hubkey.v1.CommitRotationResponse> getCommitRotationMethod;
    if ((getCommitRotationMethod = CertificateServiceGrpc.getCommitRotationMethod) == null) {
      synchronized (CertificateServiceGrpc.class) {
        if ((getCommitRotationMethod = CertificateServiceGrpc.getCommitRotationMethod) == null) {
          CertificateServiceGrpc.getCommitRotationMethod = getCommitRotationMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.CommitRotationRequest, hubkey.v1.CommitRotationResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "CommitRotation"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.CommitRotationRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.CommitRotationResponse.getDefaultInstance()))
              .setSchemaDescriptor(new CertificateServiceMethodDescriptorSupplier("CommitRotation"))
              .build();
        }
      }
    }
    return getCommitRotationMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.PrepareRenewalRequest,
      hubkey.v1.PrepareRenewalResponse> getPrepareRenewalMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "PrepareRenewal",
      requestType = hubkey.v1.PrepareRenewalRequest.class,
      responseType = hubkey.v1.PrepareRenewalResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.PrepareRenewalRequest,
      hubkey.v1.PrepareRenewalResponse> getPrepareRenewalMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.PrepareRenewalRequest, hubkey.v1.PrepareRenewalResponse> getPrepareRenewalMethod;
    if ((getPrepareRenewalMethod = CertificateServiceGrpc.getPrepareRenewalMethod) == null) {
      synchronized (CertificateServiceGrpc.class) {
        if ((getPrepareRenewalMethod = CertificateServiceGrpc.getPrepareRenewalMethod) == null) {
          CertificateServiceGrpc.getPrepareRenewalMethod = getPrepareRenewalMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.PrepareRenewalRequest, hubkey.v1.PrepareRenewalResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "PrepareRenewal"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareRenewalRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.PrepareRenewalResponse.getDefaultInstance()))
              .setSchemaDescriptor(new CertificateServiceMethodDescriptorSupplier("PrepareRenewal"))
              .build();
        }
      }
    }
    return getPrepareRenewalMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.CommitRenewalRequest,
      hubkey.v1.CommitRenewalResponse> getCommitRenewalMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "CommitRenewal",
      requestType = hubkey.v1.CommitRenewalRequest.class,
      responseType = hubkey.v1.CommitRenewalResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.CommitRenewalRequest,
      hubkey.v1.CommitRenewalResponse> getCommitRenewalMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.CommitRenewalRequest, hubkey.v1.CommitRenewalResponse> getCommitRenewalMethod;
    if ((getCommitRenewalMethod = CertificateServiceGrpc.getCommitRenewalMethod) == null) {
      synchronized (CertificateServiceGrpc.class) {
        if ((getCommitRenewalMethod = CertificateServiceGrpc.getCommitRenewalMethod) == null) {
          CertificateServiceGrpc.getCommitRenewalMethod = getCommitRenewalMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.CommitRenewalRequest, hubkey.v1.CommitRenewalResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "CommitRenewal"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.CommitRenewalRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.CommitRenewalResponse.getDefaultInstance()))
              .setSchemaDescriptor(new CertificateServiceMethodDescriptorSupplier("CommitRenewal"))
              .build();
        }
      }
    }
    return getCommitRenewalMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ListCertificatesRequest,
      hubkey.v1.ListCertificatesResponse> getListCertificatesMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "ListCertificates",
      requestType = hubkey.v1.ListCertificatesRequest.class,
      responseType = hubkey.v1.ListCertificatesResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ListCertificatesRequest,
      hubkey.v1.ListCertificatesResponse> getListCertificatesMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ListCertificatesRequest, hubkey.v1.ListCertificatesResponse> getListCertificatesMethod;
    if ((getListCertificatesMethod = CertificateServiceGrpc.getListCertificatesMethod) == null) {
      synchronized (CertificateServiceGrpc.class) {
        if ((getListCertificatesMethod = CertificateServiceGrpc.getListCertificatesMethod) == null) {
          CertificateServiceGrpc.getListCertificatesMethod = getListCertificatesMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ListCertificatesRequest, hubkey.v1.ListCertificatesResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "ListCertificates"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListCertificatesRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListCertificatesResponse.getDefaultInstance()))
              .setSchemaDescriptor(new CertificateServiceMethodDescriptorSupplier("ListCertificates"))
              .build();
        }
      }
    }
    return getListCertificatesMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static CertificateServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<CertificateServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<CertificateServiceStub>() {
        @java.lang.Override
        public CertificateServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new CertificateServiceStub(channel, callOptions);
        }
      };
    return CertificateServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static CertificateServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<CertificateServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<CertificateServiceBlockingV2Stub>() {
        @java.lang.Override
        public CertificateServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new CertificateServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return CertificateServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static CertificateServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<CertificateServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<CertificateServiceBlockingStub>() {
        @java.lang.Override
        public CertificateServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new CertificateServiceBlockingStub(channel, callOptions);
        }
      };
    return CertificateServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static CertificateServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<CertificateServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<CertificateServiceFutureStub>() {
        @java.lang.Override
        public CertificateServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new CertificateServiceFutureStub(channel, callOptions);
        }
      };
    return CertificateServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Generates a pending key, or returns the one that is already pending. It survives a restart.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad challenge; FAILED_PRECONDITION when the server is unclaimed
     * or needs a reset after a compromise.
     * </pre>
     */
    default void prepareRotation(hubkey.v1.PrepareRotationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareRotationResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getPrepareRotationMethod(), responseObserver);
    }

    /**
     * <pre>
     * Atomically stores the records and switches to the pending key. They must hold a delegation
     * to the pending key and the retirement of the current one.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareRotation, or when the delegation is not valid now.
     * </pre>
     */
    default void commitRotation(hubkey.v1.CommitRotationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.CommitRotationResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getCommitRotationMethod(), responseObserver);
    }

    /**
     * <pre>
     * Proves possession of the current key, also after its delegation has expired.
     * Caller: an admin token.
     * Fails: as PrepareRotation, and with FAILED_PRECONDITION when the key is revoked.
     * </pre>
     */
    default void prepareRenewal(hubkey.v1.PrepareRenewalRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareRenewalResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getPrepareRenewalMethod(), responseObserver);
    }

    /**
     * <pre>
     * Stores the records and adopts the newer delegation to the current key that they hold.
     * Caller: an admin token.
     * Fails: as CommitRotation.
     * </pre>
     */
    default void commitRenewal(hubkey.v1.CommitRenewalRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.CommitRenewalResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getCommitRenewalMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists a hub's published delegations with the state of each, newest first.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID or page token.
     * </pre>
     */
    default void listCertificates(hubkey.v1.ListCertificatesRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListCertificatesResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getListCertificatesMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service CertificateService.
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public static abstract class CertificateServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return CertificateServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service CertificateService.
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public static final class CertificateServiceStub
      extends io.grpc.stub.AbstractAsyncStub<CertificateServiceStub> {
    private CertificateServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected CertificateServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new CertificateServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Generates a pending key, or returns the one that is already pending. It survives a restart.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad challenge; FAILED_PRECONDITION when the server is unclaimed
     * or needs a reset after a compromise.
     * </pre>
     */
    public void prepareRotation(hubkey.v1.PrepareRotationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareRotationResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getPrepareRotationMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Atomically stores the records and switches to the pending key. They must hold a delegation
     * to the pending key and the retirement of the current one.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareRotation, or when the delegation is not valid now.
     * </pre>
     */
    public void commitRotation(hubkey.v1.CommitRotationRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.CommitRotationResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getCommitRotationMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Proves possession of the current key, also after its delegation has expired.
     * Caller: an admin token.
     * Fails: as PrepareRotation, and with FAILED_PRECONDITION when the key is revoked.
     * </pre>
     */
    public void prepareRenewal(hubkey.v1.PrepareRenewalRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.PrepareRenewalResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getPrepareRenewalMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Stores the records and adopts the newer delegation to the current key that they hold.
     * Caller: an admin token.
     * Fails: as CommitRotation.
     * </pre>
     */
    public void commitRenewal(hubkey.v1.CommitRenewalRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.CommitRenewalResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getCommitRenewalMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists a hub's published delegations with the state of each, newest first.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID or page token.
     * </pre>
     */
    public void listCertificates(hubkey.v1.ListCertificatesRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListCertificatesResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getListCertificatesMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service CertificateService.
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public static final class CertificateServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<CertificateServiceBlockingV2Stub> {
    private CertificateServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected CertificateServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new CertificateServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Generates a pending key, or returns the one that is already pending. It survives a restart.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad challenge; FAILED_PRECONDITION when the server is unclaimed
     * or needs a reset after a compromise.
     * </pre>
     */
    public hubkey.v1.PrepareRotationResponse prepareRotation(hubkey.v1.PrepareRotationRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getPrepareRotationMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Atomically stores the records and switches to the pending key. They must hold a delegation
     * to the pending key and the retirement of the current one.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareRotation, or when the delegation is not valid now.
     * </pre>
     */
    public hubkey.v1.CommitRotationResponse commitRotation(hubkey.v1.CommitRotationRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getCommitRotationMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Proves possession of the current key, also after its delegation has expired.
     * Caller: an admin token.
     * Fails: as PrepareRotation, and with FAILED_PRECONDITION when the key is revoked.
     * </pre>
     */
    public hubkey.v1.PrepareRenewalResponse prepareRenewal(hubkey.v1.PrepareRenewalRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getPrepareRenewalMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Stores the records and adopts the newer delegation to the current key that they hold.
     * Caller: an admin token.
     * Fails: as CommitRotation.
     * </pre>
     */
    public hubkey.v1.CommitRenewalResponse commitRenewal(hubkey.v1.CommitRenewalRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getCommitRenewalMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists a hub's published delegations with the state of each, newest first.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID or page token.
     * </pre>
     */
    public hubkey.v1.ListCertificatesResponse listCertificates(hubkey.v1.ListCertificatesRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getListCertificatesMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service CertificateService.
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public static final class CertificateServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<CertificateServiceBlockingStub> {
    private CertificateServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected CertificateServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new CertificateServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Generates a pending key, or returns the one that is already pending. It survives a restart.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad challenge; FAILED_PRECONDITION when the server is unclaimed
     * or needs a reset after a compromise.
     * </pre>
     */
    public hubkey.v1.PrepareRotationResponse prepareRotation(hubkey.v1.PrepareRotationRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getPrepareRotationMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Atomically stores the records and switches to the pending key. They must hold a delegation
     * to the pending key and the retirement of the current one.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareRotation, or when the delegation is not valid now.
     * </pre>
     */
    public hubkey.v1.CommitRotationResponse commitRotation(hubkey.v1.CommitRotationRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getCommitRotationMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Proves possession of the current key, also after its delegation has expired.
     * Caller: an admin token.
     * Fails: as PrepareRotation, and with FAILED_PRECONDITION when the key is revoked.
     * </pre>
     */
    public hubkey.v1.PrepareRenewalResponse prepareRenewal(hubkey.v1.PrepareRenewalRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getPrepareRenewalMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Stores the records and adopts the newer delegation to the current key that they hold.
     * Caller: an admin token.
     * Fails: as CommitRotation.
     * </pre>
     */
    public hubkey.v1.CommitRenewalResponse commitRenewal(hubkey.v1.CommitRenewalRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getCommitRenewalMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists a hub's published delegations with the state of each, newest first.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID or page token.
     * </pre>
     */
    public hubkey.v1.ListCertificatesResponse listCertificates(hubkey.v1.ListCertificatesRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getListCertificatesMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service CertificateService.
   * <pre>
   * Changes the server's operational key or extends its delegation. Each change takes two calls,
   * since the owner key may be offline, and every call is safe to retry.
   * </pre>
   */
  public static final class CertificateServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<CertificateServiceFutureStub> {
    private CertificateServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected CertificateServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new CertificateServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Generates a pending key, or returns the one that is already pending. It survives a restart.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad challenge; FAILED_PRECONDITION when the server is unclaimed
     * or needs a reset after a compromise.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.PrepareRotationResponse> prepareRotation(
        hubkey.v1.PrepareRotationRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getPrepareRotationMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Atomically stores the records and switches to the pending key. They must hold a delegation
     * to the pending key and the retirement of the current one.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a record that is invalid, missing or another hub's;
     * FAILED_PRECONDITION as PrepareRotation, or when the delegation is not valid now.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.CommitRotationResponse> commitRotation(
        hubkey.v1.CommitRotationRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getCommitRotationMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Proves possession of the current key, also after its delegation has expired.
     * Caller: an admin token.
     * Fails: as PrepareRotation, and with FAILED_PRECONDITION when the key is revoked.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.PrepareRenewalResponse> prepareRenewal(
        hubkey.v1.PrepareRenewalRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getPrepareRenewalMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Stores the records and adopts the newer delegation to the current key that they hold.
     * Caller: an admin token.
     * Fails: as CommitRotation.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.CommitRenewalResponse> commitRenewal(
        hubkey.v1.CommitRenewalRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getCommitRenewalMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists a hub's published delegations with the state of each, newest first.
     * Caller: anyone.
     * Fails: INVALID_ARGUMENT for a bad DID or page token.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ListCertificatesResponse> listCertificates(
        hubkey.v1.ListCertificatesRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getListCertificatesMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_PREPARE_ROTATION = 0;
  private static final int METHODID_COMMIT_ROTATION = 1;
  private static final int METHODID_PREPARE_RENEWAL = 2;
  private static final int METHODID_COMMIT_RENEWAL = 3;
  private static final int METHODID_LIST_CERTIFICATES = 4;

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
        case METHODID_PREPARE_ROTATION:
          serviceImpl.prepareRotation((hubkey.v1.PrepareRotationRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.PrepareRotationResponse>) responseObserver);
          break;
        case METHODID_COMMIT_ROTATION:
          serviceImpl.commitRotation((hubkey.v1.CommitRotationRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.CommitRotationResponse>) responseObserver);
          break;
        case METHODID_PREPARE_RENEWAL:
          serviceImpl.prepareRenewal((hubkey.v1.PrepareRenewalRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.PrepareRenewalResponse>) responseObserver);
          break;
        case METHODID_COMMIT_RENEWAL:
          serviceImpl.commitRenewal((hubkey.v1.CommitRenewalRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.CommitRenewalResponse>) responseObserver);
          break;
        case METHODID_LIST_CERTIFICATES:
          serviceImpl.listCertificates((hubkey.v1.ListCertificatesRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ListCertificatesResponse>) responseObserver);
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
          getPrepareRotationMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.PrepareRotationRequest,
              hubkey.v1.PrepareRotationResponse>(
                service, METHODID_PREPARE_ROTATION)))
        .addMethod(
          getCommitRotationMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.CommitRotationRequest,
              hubkey.v1.CommitRotationResponse>(
                service, METHODID_COMMIT_ROTATION)))
        .addMethod(
          getPrepareRenewalMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.PrepareRenewalRequest,
              hubkey.v1.PrepareRenewalResponse>(
                service, METHODID_PREPARE_RENEWAL)))
        .addMethod(
          getCommitRenewalMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.CommitRenewalRequest,
              hubkey.v1.CommitRenewalResponse>(
                service, METHODID_COMMIT_RENEWAL)))
        .addMethod(
          getListCertificatesMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ListCertificatesRequest,
              hubkey.v1.ListCertificatesResponse>(
                service, METHODID_LIST_CERTIFICATES)))
        .build();
  }

  private static abstract class CertificateServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    CertificateServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.CertificateProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("CertificateService");
    }
  }

  private static final class CertificateServiceFileDescriptorSupplier
      extends CertificateServiceBaseDescriptorSupplier {
    CertificateServiceFileDescriptorSupplier() {}
  }

  private static final class CertificateServiceMethodDescriptorSupplier
      extends CertificateServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    CertificateServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (CertificateServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new CertificateServiceFileDescriptorSupplier())
              .addMethod(getPrepareRotationMethod())
              .addMethod(getCommitRotationMethod())
              .addMethod(getPrepareRenewalMethod())
              .addMethod(getCommitRenewalMethod())
              .addMethod(getListCertificatesMethod())
              .build();
        }
      }
    }
    return result;
  }
}
