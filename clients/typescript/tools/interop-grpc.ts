import { promisify } from "node:util";

import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";
import { guardGrpc, keepRequestBytes, senderOf, signGrpc } from "hubkey/grpc";
import { GetChainRequestSchema, GetChainResponseSchema } from "hubkey/proto";

import type { Flags } from "./flags.js";

const getChain: grpc.MethodDefinition<{ did: string }, { nextPageToken: string }> = {
  path: "/hubkey.v1.RecordService/GetChain",
  requestStream: false,
  responseStream: false,
  requestSerialize: (fields) =>
    Buffer.from(toBinary(GetChainRequestSchema, create(GetChainRequestSchema, fields))),
  requestDeserialize: (bytes) => fromBinary(GetChainRequestSchema, bytes),
  responseSerialize: (fields) =>
    Buffer.from(toBinary(GetChainResponseSchema, create(GetChainResponseSchema, fields))),
  responseDeserialize: (bytes) => fromBinary(GetChainResponseSchema, bytes),
};

export async function serveGrpc(flags: Flags): Promise<string> {
  const guard = guardGrpc(await flags.verifier(), flags.guardOptions());
  const server = new grpc.Server({ interceptors: [guard] });
  const handler: grpc.handleUnaryCall<unknown, { nextPageToken: string }> = (call, respond) => {
    respond(null, { nextPageToken: senderOf(call).hubDid });
  };
  server.addService(keepRequestBytes({ getChain }), { getChain: handler });
  const bind = promisify(server.bindAsync.bind(server));
  return `127.0.0.1:${await bind("127.0.0.1:0", grpc.ServerCredentials.createInsecure())}`;
}

export function grpcSender(flags: Flags): (line: string) => Promise<string> {
  const interceptors = [signGrpc(flags.client(), { audience: flags.required("audience") })];
  return (line) =>
    new Promise((resolve) => {
      const { address, did } = JSON.parse(line) as { address: string; did: string };
      const client = new grpc.Client(address, grpc.credentials.createInsecure(), {
        interceptors,
        "grpc.enable_http_proxy": 0,
      });
      const { path, requestSerialize, responseDeserialize } = getChain;
      client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        { did },
        (error, response) => {
          client.close();
          resolve(
            error
              ? `${grpc.status[error.code]} ${error.details}`
              : `OK ${response?.nextPageToken ?? ""}`,
          );
        },
      );
    });
}
