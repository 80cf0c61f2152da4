package hubkey.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * The servers that this one exchanges records with.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class PeerServiceGrpc {

  private PeerServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "hubkey.v1.PeerService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<hubkey.v1.AddPeerRequest,
      hubkey.v1.AddPeerResponse> getAddPeerMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "AddPeer",
      requestType = hubkey.v1.AddPeerRequest.class,
      responseType = hubkey.v1.AddPeerResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.AddPeerRequest,
      hubkey.v1.AddPeerResponse> getAddPeerMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.AddPeerRequest, hubkey.v1.AddPeerResponse> getAddPeerMethod;
    if ((getAddPeerMethod = PeerServiceGrpc.getAddPeerMethod) == null) {
      synchronized (PeerServiceGrpc.class) {
        if ((getAddPeerMethod = PeerServiceGrpc.getAddPeerMethod) == null) {
          PeerServiceGrpc.getAddPeerMethod = getAddPeerMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.AddPeerRequest, hubkey.v1.AddPeerResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "AddPeer"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.AddPeerRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.AddPeerResponse.getDefaultInstance()))
              .setSchemaDescriptor(new PeerServiceMethodDescriptorSupplier("AddPeer"))
              .build();
        }
      }
    }
    return getAddPeerMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.ListPeersRequest,
      hubkey.v1.ListPeersResponse> getListPeersMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "ListPeers",
      requestType = hubkey.v1.ListPeersRequest.class,
      responseType = hubkey.v1.ListPeersResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.ListPeersRequest,
      hubkey.v1.ListPeersResponse> getListPeersMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.ListPeersRequest, hubkey.v1.ListPeersResponse> getListPeersMethod;
    if ((getListPeersMethod = PeerServiceGrpc.getListPeersMethod) == null) {
      synchronized (PeerServiceGrpc.class) {
        if ((getListPeersMethod = PeerServiceGrpc.getListPeersMethod) == null) {
          PeerServiceGrpc.getListPeersMethod = getListPeersMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.ListPeersRequest, hubkey.v1.ListPeersResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "ListPeers"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListPeersRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.ListPeersResponse.getDefaultInstance()))
              .setSchemaDescriptor(new PeerServiceMethodDescriptorSupplier("ListPeers"))
              .build();
        }
      }
    }
    return getListPeersMethod;
  }

  private static volatile io.grpc.MethodDescriptor<hubkey.v1.RemovePeerRequest,
      hubkey.v1.RemovePeerResponse> getRemovePeerMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "RemovePeer",
      requestType = hubkey.v1.RemovePeerRequest.class,
      responseType = hubkey.v1.RemovePeerResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<hubkey.v1.RemovePeerRequest,
      hubkey.v1.RemovePeerResponse> getRemovePeerMethod() {
    io.grpc.MethodDescriptor<hubkey.v1.RemovePeerRequest, hubkey.v1.RemovePeerResponse> getRemovePeerMethod;
    if ((getRemovePeerMethod = PeerServiceGrpc.getRemovePeerMethod) == null) {
      synchronized (PeerServiceGrpc.class) {
        if ((getRemovePeerMethod = PeerServiceGrpc.getRemovePeerMethod) == null) {
          PeerServiceGrpc.getRemovePeerMethod = getRemovePeerMethod =
              io.grpc.MethodDescriptor.<hubkey.v1.RemovePeerRequest, hubkey.v1.RemovePeerResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "RemovePeer"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.RemovePeerRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  hubkey.v1.RemovePeerResponse.getDefaultInstance()))
              .setSchemaDescriptor(new PeerServiceMethodDescriptorSupplier("RemovePeer"))
              .build();
        }
      }
    }
    return getRemovePeerMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static PeerServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PeerServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PeerServiceStub>() {
        @java.lang.Override
        public PeerServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PeerServiceStub(channel, callOptions);
        }
      };
    return PeerServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static PeerServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PeerServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PeerServiceBlockingV2Stub>() {
        @java.lang.Override
        public PeerServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PeerServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return PeerServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static PeerServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PeerServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PeerServiceBlockingStub>() {
        @java.lang.Override
        public PeerServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PeerServiceBlockingStub(channel, callOptions);
        }
      };
    return PeerServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static PeerServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<PeerServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<PeerServiceFutureStub>() {
        @java.lang.Override
        public PeerServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new PeerServiceFutureStub(channel, callOptions);
        }
      };
    return PeerServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Adds a peer, or replaces its pin. Records then flow both ways.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad URL or pin, or plaintext off loopback;
     * RESOURCE_EXHAUSTED over 256 peers.
     * </pre>
     */
    default void addPeer(hubkey.v1.AddPeerRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.AddPeerResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getAddPeerMethod(), responseObserver);
    }

    /**
     * <pre>
     * Lists peers, followed hubs and unconfirmed deliveries, with the state of each link.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    default void listPeers(hubkey.v1.ListPeersRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListPeersResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getListPeersMethod(), responseObserver);
    }

    /**
     * <pre>
     * Removes a peer, or gives up a delivery.
     * Caller: an admin token.
     * Fails: NOT_FOUND for an unknown URL; FAILED_PRECONDITION for a peer given by --peer.
     * </pre>
     */
    default void removePeer(hubkey.v1.RemovePeerRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.RemovePeerResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getRemovePeerMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service PeerService.
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public static abstract class PeerServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return PeerServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service PeerService.
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public static final class PeerServiceStub
      extends io.grpc.stub.AbstractAsyncStub<PeerServiceStub> {
    private PeerServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PeerServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PeerServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Adds a peer, or replaces its pin. Records then flow both ways.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad URL or pin, or plaintext off loopback;
     * RESOURCE_EXHAUSTED over 256 peers.
     * </pre>
     */
    public void addPeer(hubkey.v1.AddPeerRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.AddPeerResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getAddPeerMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Lists peers, followed hubs and unconfirmed deliveries, with the state of each link.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public void listPeers(hubkey.v1.ListPeersRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.ListPeersResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getListPeersMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Removes a peer, or gives up a delivery.
     * Caller: an admin token.
     * Fails: NOT_FOUND for an unknown URL; FAILED_PRECONDITION for a peer given by --peer.
     * </pre>
     */
    public void removePeer(hubkey.v1.RemovePeerRequest request,
        io.grpc.stub.StreamObserver<hubkey.v1.RemovePeerResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getRemovePeerMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service PeerService.
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public static final class PeerServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<PeerServiceBlockingV2Stub> {
    private PeerServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PeerServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PeerServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Adds a peer, or replaces its pin. Records then flow both ways.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad URL or pin, or plaintext off loopback;
     * RESOURCE_EXHAUSTED over 256 peers.
     * </pre>
     */
    public hubkey.v1.AddPeerResponse addPeer(hubkey.v1.AddPeerRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getAddPeerMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists peers, followed hubs and unconfirmed deliveries, with the state of each link.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.ListPeersResponse listPeers(hubkey.v1.ListPeersRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getListPeersMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Removes a peer, or gives up a delivery.
     * Caller: an admin token.
     * Fails: NOT_FOUND for an unknown URL; FAILED_PRECONDITION for a peer given by --peer.
     * </pre>
     */
    public hubkey.v1.RemovePeerResponse removePeer(hubkey.v1.RemovePeerRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getRemovePeerMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service PeerService.
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public static final class PeerServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<PeerServiceBlockingStub> {
    private PeerServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PeerServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PeerServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Adds a peer, or replaces its pin. Records then flow both ways.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad URL or pin, or plaintext off loopback;
     * RESOURCE_EXHAUSTED over 256 peers.
     * </pre>
     */
    public hubkey.v1.AddPeerResponse addPeer(hubkey.v1.AddPeerRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getAddPeerMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Lists peers, followed hubs and unconfirmed deliveries, with the state of each link.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public hubkey.v1.ListPeersResponse listPeers(hubkey.v1.ListPeersRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getListPeersMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Removes a peer, or gives up a delivery.
     * Caller: an admin token.
     * Fails: NOT_FOUND for an unknown URL; FAILED_PRECONDITION for a peer given by --peer.
     * </pre>
     */
    public hubkey.v1.RemovePeerResponse removePeer(hubkey.v1.RemovePeerRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getRemovePeerMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service PeerService.
   * <pre>
   * The servers that this one exchanges records with.
   * </pre>
   */
  public static final class PeerServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<PeerServiceFutureStub> {
    private PeerServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected PeerServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new PeerServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Adds a peer, or replaces its pin. Records then flow both ways.
     * Caller: an admin token.
     * Fails: INVALID_ARGUMENT for a bad URL or pin, or plaintext off loopback;
     * RESOURCE_EXHAUSTED over 256 peers.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.AddPeerResponse> addPeer(
        hubkey.v1.AddPeerRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getAddPeerMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Lists peers, followed hubs and unconfirmed deliveries, with the state of each link.
     * Caller: an admin token.
     * Fails: UNAVAILABLE when the store is down.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.ListPeersResponse> listPeers(
        hubkey.v1.ListPeersRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getListPeersMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Removes a peer, or gives up a delivery.
     * Caller: an admin token.
     * Fails: NOT_FOUND for an unknown URL; FAILED_PRECONDITION for a peer given by --peer.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<hubkey.v1.RemovePeerResponse> removePeer(
        hubkey.v1.RemovePeerRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getRemovePeerMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_ADD_PEER = 0;
  private static final int METHODID_LIST_PEERS = 1;
  private static final int METHODID_REMOVE_PEER = 2;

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
        case METHODID_ADD_PEER:
          serviceImpl.addPeer((hubkey.v1.AddPeerRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.AddPeerResponse>) responseObserver);
          break;
        case METHODID_LIST_PEERS:
          serviceImpl.listPeers((hubkey.v1.ListPeersRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.ListPeersResponse>) responseObserver);
          break;
        case METHODID_REMOVE_PEER:
          serviceImpl.removePeer((hubkey.v1.RemovePeerRequest) request,
              (io.grpc.stub.StreamObserver<hubkey.v1.RemovePeerResponse>) responseObserver);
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
          getAddPeerMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.AddPeerRequest,
              hubkey.v1.AddPeerResponse>(
                service, METHODID_ADD_PEER)))
        .addMethod(
          getListPeersMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.ListPeersRequest,
              hubkey.v1.ListPeersResponse>(
                service, METHODID_LIST_PEERS)))
        .addMethod(
          getRemovePeerMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              hubkey.v1.RemovePeerRequest,
              hubkey.v1.RemovePeerResponse>(
                service, METHODID_REMOVE_PEER)))
        .build();
  }

  private static abstract class PeerServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    PeerServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return hubkey.v1.PeerProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("PeerService");
    }
  }

  private static final class PeerServiceFileDescriptorSupplier
      extends PeerServiceBaseDescriptorSupplier {
    PeerServiceFileDescriptorSupplier() {}
  }

  private static final class PeerServiceMethodDescriptorSupplier
      extends PeerServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    PeerServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (PeerServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new PeerServiceFileDescriptorSupplier())
              .addMethod(getAddPeerMethod())
              .addMethod(getListPeersMethod())
              .addMethod(getRemovePeerMethod())
              .build();
        }
      }
    }
    return result;
  }
}
