// The entry point `hubkey/proto`: the generated messages and services of `hubkey.v1`.

export * from "./gen/hubkey/v1/audit_pb.js";
export * from "./gen/hubkey/v1/certificate_pb.js";
export * from "./gen/hubkey/v1/hub_pb.js";
export * from "./gen/hubkey/v1/passport_pb.js";
export * from "./gen/hubkey/v1/peer_pb.js";
export * from "./gen/hubkey/v1/record_pb.js";
export * from "./gen/hubkey/v1/revocation_pb.js";
export * from "./gen/hubkey/v1/signed_pb.js";
export * from "./gen/hubkey/v1/signing_pb.js";
export * from "./gen/hubkey/v1/token_pb.js";
export * from "./gen/hubkey/v1/trust_pb.js";
export * from "./gen/hubkey/v1/verification_pb.js";
export * from "./gen/hubkey/v1/witness_pb.js";
