import { ConnectError, type Interceptor } from "@connectrpc/connect";

import type { Address } from "../address.js";
import { warnOnce } from "../log.js";
import { LONGEST_TIMER_MS, notAnOption, wholeNumber } from "../settings.js";
import { printable } from "../text.js";
import { bearer } from "./bearer.js";

export interface ConnectOptions {
  /** The bearer token. Surrounding space, such as a token file's newline, is ignored. */
  readonly token?: string;
  /** The deadline of each call, connecting included; 10 seconds by default. */
  readonly timeoutMs?: number;
}

export interface NodeConnectOptions extends ConnectOptions {
  /** In PEM: the CAs, or the server's own certificate, to trust. A pin overrides them. */
  readonly ca?: string | Uint8Array;
  /** In PEM: a client certificate and its key, for a server that asks for one. */
  readonly identity?: { readonly cert: string | Uint8Array; readonly key: string | Uint8Array };
}

const OPTIONS = ["token", "timeoutMs", "ca", "identity"];

interface TransportOptions {
  baseUrl: string;
  defaultTimeoutMs: number;
  interceptors: Interceptor[];
}

/** The settings that the gRPC and the gRPC-Web transport share. */
export function transportOptions(
  address: Address,
  options: ConnectOptions,
  rereadToken?: () => string,
): TransportOptions {
  for (const name of Object.keys(options)) {
    if (!OPTIONS.includes(name)) warnOnce(notAnOption(name, OPTIONS));
  }
  const { token, timeoutMs = 10_000 } = options;
  return {
    baseUrl: address.url,
    defaultTimeoutMs: wholeNumber("timeoutMs", timeoutMs, 1, LONGEST_TIMER_MS),
    interceptors:
      token === undefined ? [printableErrors] : [printableErrors, bearer(token, rereadToken)],
  };
}

/** The server writes an error's text, and callers log it. */
const printableErrors: Interceptor = (next) => async (request) => {
  try {
    return await next(request);
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    const safe = printable(error.rawMessage);
    if (safe === error.rawMessage) throw error;
    throw new ConnectError(safe, error.code, error.metadata, undefined, error.cause);
  }
};
