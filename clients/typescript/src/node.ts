// The entry point `hubkey`: Node, over gRPC.

export * from "./common.js";
export { guardExpress } from "./http/express.js";
export { connect, connectFromEnvironment } from "./transport/grpc.js";
export type { NodeConnectOptions } from "./transport/options.js";
