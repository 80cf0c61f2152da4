// The entry point `hubkey/web`: browsers and edge runtimes, over gRPC-Web. Nothing here needs Node.

export * from "./common.js";
export { connect } from "./transport/grpc-web.js";
