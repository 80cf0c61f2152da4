// The entry point `hubkey/grpc`: interceptors for @grpc/grpc-js.

export { guardGrpc, type GrpcGuardOptions, keepRequestBytes, senderOf } from "./guard.js";
export { type GrpcSignOptions, signGrpc } from "./sign.js";
