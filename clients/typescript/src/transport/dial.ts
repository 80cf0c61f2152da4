// Opening the socket under a gRPC connection, and checking the server's certificate.

import { Buffer } from "node:buffer";
import { hash, X509Certificate } from "node:crypto";
import * as net from "node:net";
import * as tls from "node:tls";

import { Code, ConnectError } from "@connectrpc/connect";

import type { Address } from "../address.js";
import { describe } from "../text.js";
import type { NodeConnectOptions } from "./options.js";

/** Calls share one attempt to connect, so one that hangs would hold up all that come later. */
const CONNECT_TIMEOUT_MS = 10_000;

/** Checks the settings now, and gives the function that opens each socket. */
export function dialer(address: Address, options: NodeConnectOptions): () => net.Socket {
  const { host, port, pin } = address;
  if (!address.tls) {
    if (options.ca !== undefined || options.identity !== undefined) {
      throw new TypeError(`${address.url} is plaintext, so it takes no ca or identity; use https`);
    }
    return () => limited(net.connect({ host, port }), "connect", address);
  }
  const settings: tls.ConnectionOptions = {
    host,
    port,
    servername: net.isIP(host) ? undefined : host,
    ALPNProtocols: ["h2"],
    secureContext: secureContext(options),
    // A pin alone decides where there is one, whatever names and dates the certificate carries.
    rejectUnauthorized: pin === undefined,
  };
  return () => {
    const socket = tls.connect(settings);
    if (pin) requirePin(socket, pin, address);
    return limited(socket, "secureConnect", address);
  };
}

function secureContext({ ca, identity }: NodeConnectOptions): tls.SecureContext {
  const pem = (data: string | Uint8Array | undefined): Buffer | undefined =>
    data === undefined ? undefined : Buffer.from(data);
  try {
    // Node skips a CA that it cannot read.
    if (ca !== undefined) new X509Certificate(ca);
  } catch (cause) {
    throw new TypeError("ca: holds no PEM certificate; give the file's content", { cause });
  }
  try {
    return tls.createSecureContext({
      ca: pem(ca),
      cert: pem(identity?.cert),
      key: pem(identity?.key),
    });
  } catch (cause) {
    throw new TypeError(`identity: ${describe(cause)}`, { cause });
  }
}

/**
 * Node runs `checkServerIdentity` only on a chain that it already trusts, and no listener can keep
 * "secureConnect" from HTTP/2, which starts to send on it. So the event itself is held back.
 */
function requirePin(socket: tls.TLSSocket, pin: Uint8Array, address: Address): void {
  const emit = socket.emit.bind(socket);
  socket.emit = (event: string, ...details: unknown[]): boolean => {
    if (event !== "secureConnect" || presents(socket, pin)) return emit(event, ...details);
    socket.destroy(unavailable(`the certificate of ${address.url} does not match the pin`));
    return false;
  };
}

function presents(socket: tls.TLSSocket, pin: Uint8Array): boolean {
  try {
    const key = socket.getPeerX509Certificate()?.publicKey.export({ type: "spki", format: "der" });
    return key !== undefined && hash("sha256", key, "buffer").equals(pin);
  } catch {
    // A key that cannot be read is not the pinned one.
    return false;
  }
}

function limited(socket: net.Socket, readyEvent: string, address: Address): net.Socket {
  const timer = setTimeout(() => {
    socket.destroy(unavailable(`connecting to ${address.url} timed out`));
  }, CONNECT_TIMEOUT_MS).unref();
  const stop = (): void => {
    clearTimeout(timer);
  };
  return socket.once(readyEvent, stop).once("close", stop);
}

function unavailable(message: string): ConnectError {
  return new ConnectError(message, Code.Unavailable);
}
