/** Signs outgoing unary gRPC calls, and checks incoming ones. */
package hubkey.grpc;
