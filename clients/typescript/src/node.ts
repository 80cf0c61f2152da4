// The entry point `hubkey`: Node, over gRPC.

export * from "./common.js";
export { guardExpress } from "./http/express.js";
export { connect, type NodeConnectOptions } from "./transport/grpc.js";
