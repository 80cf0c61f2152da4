import { primitives } from "#primitives";

import { quoted } from "./text.js";

const PIN_LABEL = "#sha256=";

/** Where a server is and how to check its certificate. */
export interface Address {
  /** The origin, without the pin. */
  readonly url: string;
  readonly tls: boolean;
  /** A name or an IP address, without brackets. */
  readonly host: string;
  readonly port: number;
  /** The SHA-256 of the SubjectPublicKeyInfo that the server must present. */
  readonly pin: Uint8Array | undefined;
}

/**
 * Reads a URL or an invite. Plaintext is for loopback alone. A bare `host:port` is plaintext on
 * loopback and TLS elsewhere, as the server's own default is.
 */
export function parseAddress(typed: string): Address {
  const text = typed.trim();
  // Without the text, which holds a secret.
  if (text.includes("@")) throw new TypeError("a server address takes no user name or password");
  const bad = (why: string): TypeError =>
    new TypeError(`${quoted(text)} is not a server address: ${why}`);
  const hasScheme = text.includes("://");
  const full = hasScheme ? text : `https://${text}`;
  if (!URL.canParse(full)) throw bad("it is not a URL");
  const url = new URL(full);
  if (url.protocol !== "https:" && url.protocol !== "http:") {
    throw bad("the scheme must be https, or http on loopback");
  }
  // Unlike `search` and `hash`, this keeps a lone "?" or "#".
  const rest = url.href.slice(url.origin.length);
  if (rest !== "/" && !rest.startsWith("/#")) throw bad("it takes no path or query");

  let pin: Uint8Array | undefined;
  if (rest !== "/") {
    const labelled = url.hash.startsWith(PIN_LABEL);
    pin = labelled ? primitives.fromBase64url(url.hash.slice(PIN_LABEL.length)) : undefined;
    if (pin?.length !== 32) {
      throw bad(`the pin must be ${PIN_LABEL} and 43 base64url characters; copy the whole invite`);
    }
  }
  const loopback = /^(localhost|\[::1\]|127(\.\d+){3})$/.test(url.hostname);
  const tls = hasScheme ? url.protocol === "https:" : !loopback || pin !== undefined;
  if (!tls && !loopback) throw bad("plaintext is for loopback only; use the server's https invite");
  if (!tls && pin) throw bad("it is plaintext, so it cannot have a TLS pin");

  const defaultPort = url.protocol === "https:" ? 443 : 80;
  const port = url.port === "" ? defaultPort : Number(url.port);
  return {
    url: new URL(`${tls ? "https" : "http"}://${url.hostname}:${port}`).origin,
    tls,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port,
    pin,
  };
}
