package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * This server's own decisions about whom to trust. A change binds on the next Verify.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class TrustServiceGrpc {

  private TrustServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.TrustService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.DecideRequest,
      hubkey.v1.DecideResponse> getDecideMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Decide",
      requestType = hubkey.v1.DecideRequest.class,
      responseType = hubkey.v1.DecideResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.DecideRequest,
      hubkey.v1.DecideResponse> getDecideMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.DecideRequest, hubkey.v1.DecideResponse> getDecideMethod;
    if ((getDecideMethod = TrustServiceGrpc.getDecideMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getDecideMethod = TrustServiceGrpc.getDecideMethod) == null) {
          TrustServiceGrpc.getDecideMethod = getDecideMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.DecideRequest, hubkey.v1.DecideResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Decide"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.DecideRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.DecideResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("Decide"))
              .build();
        }
      }
    }
    return getDecideMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ForgetRequest,
      hubkey.v1.ForgetResponse> getForgetMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Forget",
      requestType = hubkey.v1.ForgetRequest.class,
      responseType = hubkey.v1.ForgetResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ForgetRequest,
      hubkey.v1.ForgetResponse> getForgetMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ForgetRequest, hubkey.v1.ForgetResponse> getForgetMethod;
    if ((getForgetMethod = TrustServiceGrpc.getForgetMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getForgetMethod = TrustServiceGrpc.getForgetMethod) == null) {
          TrustServiceGrpc.getForgetMethod = getForgetMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ForgetRequest, hubkey.v1.ForgetResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Forget"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ForgetRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ForgetResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("Forget"))
              .build();
        }
      }
    }
    return getForgetMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ConfirmRecoveryRequest,
      hubkey.v1.ConfirmRecoveryResponse> getConfirmRecoveryMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "ConfirmRecovery",
      requestType = hubkey.v1.ConfirmRecoveryRequest.class,
      responseType = hubkey.v1.ConfirmRecoveryResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ConfirmRecoveryRequest,
      hubkey.v1.ConfirmRecoveryResponse> getConfirmRecoveryMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ConfirmRecoveryRequest, hubkey.v1.ConfirmRecoveryResponse> getConfirmRecoveryMethod;
    if ((getConfirmRecoveryMethod = TrustServiceGrpc.getConfirmRecoveryMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getConfirmRecoveryMethod = TrustServiceGrpc.getConfirmRecoveryMethod) == null) {
          TrustServiceGrpc.getConfirmRecoveryMethod = getConfirmRecoveryMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ConfirmRecoveryRequest, hubkey.v1.ConfirmRecoveryResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "ConfirmRecovery"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ConfirmRecoveryRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ConfirmRecoveryResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("ConfirmRecovery"))
              .build();
        }
      }
    }
    return getConfirmRecoveryMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ListDecisionsRequest,
      hubkey.v1.ListDecisionsResponse> getListDecisionsMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "ListDecisions",
      requestType = hubkey.v1.ListDecisionsRequest.class,
      responseType = hubkey.v1.ListDecisionsResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ListDecisionsRequest,
      hubkey.v1.ListDecisionsResponse> getListDecisionsMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ListDecisionsRequest, hubkey.v1.ListDecisionsResponse> getListDecisionsMethod;
    if ((getListDecisionsMethod = TrustServiceGrpc.getListDecisionsMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getListDecisionsMethod = TrustServiceGrpc.getListDecisionsMethod) == null) {
          TrustServiceGrpc.getListDecisionsMethod = getListDecisionsMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ListDecisionsRequest, hubkey.v1.ListDecisionsResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "ListDecisions"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListDecisionsRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListDecisionsResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("ListDecisions"))
              .build();
        }
      }
    }
    return getListDecisionsMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ListReviewsRequest,
      hubkey.v1.ListReviewsResponse> getListReviewsMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "ListReviews",
      requestType = hubkey.v1.ListReviewsRequest.class,
      responseType = hubkey.v1.ListReviewsResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ListReviewsRequest,
      hubkey.v1.ListReviewsResponse> getListReviewsMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ListReviewsRequest, hubkey.v1.ListReviewsResponse> getListReviewsMethod;
    if ((getListReviewsMethod = TrustServiceGrpc.getListReviewsMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getListReviewsMethod = TrustServiceGrpc.getListReviewsMethod) == null) {
          TrustServiceGrpc.getListReviewsMethod = getListReviewsMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ListReviewsRequest, hubkey.v1.ListReviewsResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "ListReviews"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListReviewsRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListReviewsResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("ListReviews"))
              .build();
        }
      }
    }
    return getListReviewsMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.GetEvidenceRequest,
      hubkey.v1.GetEvidenceResponse> getGetEvidenceMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetEvidence",
      requestType = hubkey.v1.GetEvidenceRequest.class,
      responseType = hubkey.v1.GetEvidenceResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.GetEvidenceRequest,
      hubkey.v1.GetEvidenceResponse> getGetEvidenceMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.GetEvidenceRequest, hubkey.v1.GetEvidenceResponse> getGetEvidenceMethod;
    if ((getGetEvidenceMethod = TrustServiceGrpc.getGetEvidenceMethod) == null) {
      synchronized (TrustServiceGrpc.class) {
        if ((getGetEvidenceMethod = TrustServiceGrpc.getGetEvidenceMethod) == null) {
          TrustServiceGrpc.getGetEvidenceMethod = getGetEvidenceMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.GetEvidenceRequest, hubkey.v1.GetEvidenceResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetEvidence"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetEvidenceRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.GetEvidenceResponse.getDefaultInstance()))
              .setSchemaDescriptor(new TrustServiceMethodDescriptorSupplier("GetEvidence"))
              .build();
        }
      }
    }
    return getGetEvidenceMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static TrustServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<TrustServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<TrustServiceStub>() {
        @java.lang.Override
        public TrustServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new TrustServiceStub(channel, callOptions);
        }
      };
    return TrustServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static TrustServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<TrustServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<TrustServiceBlockingV2Stub>() {
        @java.lang.Override
        public TrustServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new TrustServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return TrustServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static TrustServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<TrustServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<TrustServiceBlockingStub>() {
        @java.lang.Override
        public TrustServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new TrustServiceBlockingStub(channel, callOptions);
        }
      };
    return TrustServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static TrustServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<TrustServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<TrustServiceFutureStub>() {
        @java.lang.Override
        public TrustServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new TrustServiceFutureStub(channel, callOptions);
        }
      };
    return TrustServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Trusts or blocks a hub or a Passport, or marks a hub "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID, kind or note, or a request that decides nothing.
     * </pre>
     */
    default void decide(hubkey.v1.DecideRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.DecideResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getDecideMethod(), responseObserver);
    }

    /**
     * <pre>
     * Removes a decision, and takes a hub off the review list. Records stay.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or kind; NOT_FOUND when there is nothing to forget.
     * </pre>
     */
    default void forget(hubkey.v1.ForgetRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ForgetResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getForgetMethod(), responseObserver);
    }

    /**
     * <pre>
     * Confirms the recovery of a hub that is marked "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID; FAILED_PRECONDITION when the hub is not so marked, or
     * the serial is not that of its latest compromise notice.
     * </pre>
     */
    default void confirmRecovery(hubkey.v1.ConfirmRecoveryRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ConfirmRecoveryResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getConfirmRecoveryMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists the decisions, ordered by DID.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad page token.
     * </pre>
     */
    default void listDecisions(hubkey.v1.ListDecisionsRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListDecisionsResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getListDecisionsMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists the hubs that were refused as untrusted and wait for a person: the latest 1,000.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    default void listReviews(hubkey.v1.ListReviewsRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListReviewsResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getListReviewsMethod(), responseObserver);
    }

    /**
     * <pre>
     * Gathers all that this server knows about a hub or a Passport.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    default void getEvidence(hubkey.v1.GetEvidenceRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetEvidenceResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetEvidenceMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service TrustService.
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public static abstract class TrustServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return TrustServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service TrustService.
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public static final class TrustServiceStub
      extends io.grpc.stub.AbstractAsyncStub<TrustServiceStub> {
    private TrustServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected TrustServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new TrustServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Trusts or blocks a hub or a Passport, or marks a hub "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID, kind or note, or a request that decides nothing.
     * </pre>
     */
    public void decide(hubkey.v1.DecideRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.DecideResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getDecideMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Removes a decision, and takes a hub off the review list. Records stay.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or kind; NOT_FOUND when there is nothing to forget.
     * </pre>
     */
    public void forget(hubkey.v1.ForgetRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ForgetResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getForgetMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Confirms the recovery of a hub that is marked "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID; FAILED_PRECONDITION when the hub is not so marked, or
     * the serial is not that of its latest compromise notice.
     * </pre>
     */
    public void confirmRecovery(hubkey.v1.ConfirmRecoveryRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ConfirmRecoveryResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getConfirmRecoveryMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists the decisions, ordered by DID.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad page token.
     * </pre>
     */
    public void listDecisions(hubkey.v1.ListDecisionsRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListDecisionsResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getListDecisionsMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists the hubs that were refused as untrusted and wait for a person: the latest 1,000.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public void listReviews(hubkey.v1.ListReviewsRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListReviewsResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getListReviewsMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Gathers all that this server knows about a hub or a Passport.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public void getEvidence(hubkey.v1.GetEvidenceRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.GetEvidenceResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetEvidenceMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service TrustService.
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public static final class TrustServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<TrustServiceBlockingV2Stub> {
    private TrustServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected TrustServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new TrustServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Trusts or blocks a hub or a Passport, or marks a hub "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID, kind or note, or a request that decides nothing.
     * </pre>
     */
    public hubkey.v1.DecideResponse decide(hubkey.v1.DecideRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getDecideMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Removes a decision, and takes a hub off the review list. Records stay.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or kind; NOT_FOUND when there is nothing to forget.
     * </pre>
     */
    public hubkey.v1.ForgetResponse forget(hubkey.v1.ForgetRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getForgetMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Confirms the recovery of a hub that is marked "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID; FAILED_PRECONDITION when the hub is not so marked, or
     * the serial is not that of its latest compromise notice.
     * </pre>
     */
    public hubkey.v1.ConfirmRecoveryResponse confirmRecovery(hubkey.v1.ConfirmRecoveryRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getConfirmRecoveryMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the decisions, ordered by DID.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad page token.
     * </pre>
     */
    public hubkey.v1.ListDecisionsResponse listDecisions(hubkey.v1.ListDecisionsRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getListDecisionsMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the hubs that were refused as untrusted and wait for a person: the latest 1,000.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.ListReviewsResponse listReviews(hubkey.v1.ListReviewsRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getListReviewsMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Gathers all that this server knows about a hub or a Passport.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetEvidenceResponse getEvidence(hubkey.v1.GetEvidenceRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetEvidenceMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service TrustService.
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public static final class TrustServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<TrustServiceBlockingStub> {
    private TrustServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected TrustServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new TrustServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Trusts or blocks a hub or a Passport, or marks a hub "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID, kind or note, or a request that decides nothing.
     * </pre>
     */
    public hubkey.v1.DecideResponse decide(hubkey.v1.DecideRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getDecideMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Removes a decision, and takes a hub off the review list. Records stay.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or kind; NOT_FOUND when there is nothing to forget.
     * </pre>
     */
    public hubkey.v1.ForgetResponse forget(hubkey.v1.ForgetRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getForgetMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Confirms the recovery of a hub that is marked "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID; FAILED_PRECONDITION when the hub is not so marked, or
     * the serial is not that of its latest compromise notice.
     * </pre>
     */
    public hubkey.v1.ConfirmRecoveryResponse confirmRecovery(hubkey.v1.ConfirmRecoveryRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getConfirmRecoveryMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the decisions, ordered by DID.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad page token.
     * </pre>
     */
    public hubkey.v1.ListDecisionsResponse listDecisions(hubkey.v1.ListDecisionsRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getListDecisionsMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists the hubs that were refused as untrusted and wait for a person: the latest 1,000.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.ListReviewsResponse listReviews(hubkey.v1.ListReviewsRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getListReviewsMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Gathers all that this server knows about a hub or a Passport.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public hubkey.v1.GetEvidenceResponse getEvidence(hubkey.v1.GetEvidenceRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetEvidenceMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service TrustService.
   * <pre>
   * This server's own decisions about whom to trust. A change binds on the next Verify.
   * </pre>
   */
  public static final class TrustServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<TrustServiceFutureStub> {
    private TrustServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected TrustServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new TrustServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Trusts or blocks a hub or a Passport, or marks a hub "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID, kind or note, or a request that decides nothing.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.DecideResponse> decide(
        hubkey.v1.DecideRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getDecideMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Removes a decision, and takes a hub off the review list. Records stay.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID or kind; NOT_FOUND when there is nothing to forget.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ForgetResponse> forget(
        hubkey.v1.ForgetRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getForgetMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Confirms the recovery of a hub that is marked "ask me after a recovery".
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID; FAILED_PRECONDITION when the hub is not so marked, or
     * the serial is not that of its latest compromise notice.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ConfirmRecoveryResponse> confirmRecovery(
        hubkey.v1.ConfirmRecoveryRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getConfirmRecoveryMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists the decisions, ordered by DID.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad page token.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ListDecisionsResponse> listDecisions(
        hubkey.v1.ListDecisionsRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getListDecisionsMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists the hubs that were refused as untrusted and wait for a person: the latest 1,000.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ListReviewsResponse> listReviews(
        hubkey.v1.ListReviewsRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getListReviewsMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Gathers all that this server knows about a hub or a Passport.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad DID.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.GetEvidenceResponse> getEvidence(
        hubkey.v1.GetEvidenceRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetEvidenceMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_DECIDE = 0;
  private static final int METHODID_FORGET = 1;
  private static final int METHODID_CONFIRM_RECOVERY = 2;
  private static final int METHODID_LIST_DECISIONS = 3;
  private static final int METHODID_LIST_REVIEWS = 4;
  private static final int METHODID_GET_EVIDENCE = 5;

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
        case METHODID_DECIDE:
          serviceImpl.decide((hubkey.v1.DecideRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.DecideResponse>) responseObserver);
          break;
        case METHODID_FORGET:
          serviceImpl.forget((hubkey.v1.ForgetRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ForgetResponse>) responseObserver);
          break;
        case METHODID_CONFIRM_RECOVERY:
          serviceImpl.confirmRecovery((hubkey.v1.ConfirmRecoveryRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ConfirmRecoveryResponse>) responseObserver);
          break;
        case METHODID_LIST_DECISIONS:
          serviceImpl.listDecisions((hubkey.v1.ListDecisionsRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ListDecisionsResponse>) responseObserver);
          break;
        case METHODID_LIST_REVIEWS:
          serviceImpl.listReviews((hubkey.v1.ListReviewsRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ListReviewsResponse>) responseObserver);
          break;
        case METHODID_GET_EVIDENCE:
          serviceImpl.getEvidence((hubkey.v1.GetEvidenceRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.GetEvidenceResponse>) responseObserver);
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
          getDecideMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.DecideRequest,
              hubkey.v1.DecideResponse>(
                service, METHODID_DECIDE)))
        .addMethod(
          getForgetMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ForgetRequest,
              hubkey.v1.ForgetResponse>(
                service, METHODID_FORGET)))
        .addMethod(
          getConfirmRecoveryMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ConfirmRecoveryRequest,
              hubkey.v1.ConfirmRecoveryResponse>(
                service, METHODID_CONFIRM_RECOVERY)))
        .addMethod(
          getListDecisionsMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ListDecisionsRequest,
              hubkey.v1.ListDecisionsResponse>(
                service, METHODID_LIST_DECISIONS)))
        .addMethod(
          getListReviewsMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ListReviewsRequest,
              hubkey.v1.ListReviewsResponse>(
                service, METHODID_LIST_REVIEWS)))
        .addMethod(
          getGetEvidenceMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.GetEvidenceRequest,
              hubkey.v1.GetEvidenceResponse>(
                service, METHODID_GET_EVIDENCE)))
        .build();
  }

  private static abstract class TrustServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    TrustServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.TrustProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("TrustService");
    }
  }

  private static final class TrustServiceFileDescriptorSupplier
      extends TrustServiceBaseDescriptorSupplier {
    TrustServiceFileDescriptorSupplier() {}
  }

  private static final class TrustServiceMethodDescriptorSupplier
      extends TrustServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    TrustServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (TrustServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new TrustServiceFileDescriptorSupplier())
              .addMethod(getDecideMethod())
              .addMethod(getForgetMethod())
              .addMethod(getConfirmRecoveryMethod())
              .addMethod(getListDecisionsMethod())
              .addMethod(getListReviewsMethod())
              .addMethod(getGetEvidenceMethod())
              .build();
        }
      }
    }
    return result;
  }
}
