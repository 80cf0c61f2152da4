import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

import { parseAddress } from "../address.js";
import { Client } from "../client.js";
import { dialer } from "./dial.js";
import { type NodeConnectOptions, transportOptions } from "./options.js";

/** Room for a full batch of verdicts or page of records. */
const MAX_RESPONSE_BYTES = 64 << 20;
/** A connection that has died in silence is replaced after about ten seconds. */
const PINGS = { pingIntervalMs: 5_000, pingTimeoutMs: 5_000 };

/** A client of the server at a URL or an invite, over gRPC. It connects on first use. */
export function connect(server: string, options: NodeConnectOptions = {}): Client {
  const address = parseAddress(server);
  const sessionManager = new Http2SessionManager(address.url, PINGS, {
    createConnection: dialer(address, options),
  });
  const transport = createGrpcTransport({
    ...transportOptions(address, options),
    sessionManager,
    readMaxBytes: MAX_RESPONSE_BYTES,
  });
  return new Client(transport, () => {
    sessionManager.abort();
  });
}
