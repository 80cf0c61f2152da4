import { Code, ConnectError } from "@connectrpc/connect";
import { createGrpcWebTransport } from "@connectrpc/connect-web";

import { parseAddress } from "../address.js";
import { Client } from "../client.js";
import { type ConnectOptions, transportOptions } from "./options.js";

/** A client of the server at a URL, over gRPC-Web. It connects on first use. */
export function connect(server: string, options: ConnectOptions = {}): Client {
  const address = parseAddress(server);
  if (address.pin) {
    throw new TypeError(
      "a browser cannot check the invite's #sha256= pin: give the server a certificate that " +
        `the browser trusts, and connect to ${address.url}`,
    );
  }
  return new Client(
    createGrpcWebTransport({ ...transportOptions(address, options), fetch: explainingFetch }),
    undefined,
    { hasToken: options.token !== undefined },
  );
}

/** Fetch hides why it failed, and Connect would call that an unknown error. */
const explainingFetch: typeof fetch = async (input, init) => {
  try {
    return await fetch(input, init);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const causes = "it is down, its certificate is not trusted, or it does not allow this origin";
    throw new ConnectError(`cannot reach the server: ${causes}`, Code.Unavailable, {}, [], error);
  }
};
