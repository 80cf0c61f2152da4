package hubkey.grpc;

import hubkey.http.HttpBinding;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import java.nio.ByteBuffer;

/** A unary call as the HTTP request that it is: a POST whose body is one uncompressed frame. */
final class GrpcBinding {
  static final Metadata.Key<String> PROOF =
      Metadata.Key.of(HttpBinding.HEADER, Metadata.ASCII_STRING_MARSHALLER);

  /** A flag for compression, and the length. */
  static final int FRAME_HEADER = 5;

  private GrpcBinding() {}

  static byte[] message(MethodDescriptor<?, ?> method, byte[] request) {
    ByteBuffer frame = ByteBuffer.allocate(FRAME_HEADER + request.length);
    frame.put((byte) 0).putInt(request.length).put(request);
    return HttpBinding.message("POST", path(method), null, frame.array());
  }

  static String label(MethodDescriptor<?, ?> method) {
    return "POST " + HttpBinding.target(path(method), null);
  }

  private static String path(MethodDescriptor<?, ?> method) {
    return "/" + method.getFullMethodName();
  }
}
