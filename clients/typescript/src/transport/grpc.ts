import { readFileSync } from "node:fs";

import { Code, ConnectError, type Interceptor } from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

import { type Address, parseAddress } from "../address.js";
import { Client } from "../client.js";
import { checkNames } from "../settings.js";
import { describe } from "../text.js";
import { checkToken } from "./bearer.js";
import { dialer } from "./dial.js";
import { type NodeConnectOptions, transportOptions } from "./options.js";

const TOKEN_PREFIX = "hkt_";
/** Room for a full batch of verdicts or page of records. */
const MAX_RESPONSE_BYTES = 64 << 20;
/** A connection that has died in silence is replaced after about ten seconds. */
const PINGS = { pingIntervalMs: 5_000, pingTimeoutMs: 5_000 };
const CLOSED = "the client was closed";

/** A client of the server at a URL or an invite, over gRPC. It connects on first use. */
export function connect(server: string, options: NodeConnectOptions = {}): Client {
  return open(parseAddress(server), options);
}

/**
 * A client of the server whose invite is in `HUBKEY_SERVER`, with the token in the file that
 * `HUBKEY_TOKEN_FILE` names. When the server refuses the token, the file is read again.
 */
export function connectFromEnvironment(options: Omit<NodeConnectOptions, "token"> = {}): Client {
  checkNames(options, ["timeoutMs", "ca", "identity"]);
  const address = fromVariable("HUBKEY_SERVER", parseAddress);
  const readToken = (): string =>
    fromVariable("HUBKEY_TOKEN_FILE", (path) => checkToken(readFileSync(path, "utf8")));
  return open(address, { ...options, token: readToken() }, readToken);
}

function fromVariable<T>(name: string, read: (value: string) => T): T {
  const value = process.env[name]?.trim();
  if (!value) throw new Error(`${name} is not set`);
  // An error would quote the value.
  if (value.startsWith(TOKEN_PREFIX))
    throw new Error(`${name} holds a token, which belongs in a file`);
  try {
    return read(value);
  } catch (cause) {
    throw new Error(`${name}: ${describe(cause)}`, { cause });
  }
}

function open(address: Address, options: NodeConnectOptions, rereadToken?: () => string): Client {
  const sessionManager = new Http2SessionManager(address.url, PINGS, {
    createConnection: dialer(address, options),
  });
  const shared = transportOptions(address, options, rereadToken);
  const transport = createGrpcTransport({
    ...shared,
    interceptors: [...shared.interceptors, lostConnections],
    sessionManager,
    readMaxBytes: MAX_RESPONSE_BYTES,
  });
  const close = (): void => {
    sessionManager.abort(new ConnectError(CLOSED, Code.Canceled));
  };
  return new Client(transport, close, { hasToken: options.token !== undefined });
}

/** Connect calls a connection that the other end closed "canceled", or "aborted" if it was reset. */
const lostConnections: Interceptor = (next) => async (request) => {
  try {
    return await next(request);
  } catch (error) {
    const isLost =
      error instanceof ConnectError &&
      [Code.Canceled, Code.Aborted].includes(error.code) &&
      !error.metadata.has("grpc-status") &&
      !request.signal.aborted &&
      error.rawMessage !== CLOSED;
    if (!isLost) throw error;
    const message = `the connection closed: ${error.rawMessage}`;
    throw new ConnectError(message, Code.Unavailable, {}, [], error);
  }
};
