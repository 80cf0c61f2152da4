// The bytes that a proof binds in an HTTP request, as docs/http.md gives them.

import { primitives } from "#primitives";

import type { CallOptions, Client, Signer, SignOptions } from "../client.js";
import { quoted, utf8 } from "../text.js";
import { type Body, digest } from "../verifier.js";

/** The header that carries a request's proof. */
export const PROOF_HEADER = "Hubkey-Proof";
export const PURPOSE = "hubkey-http-v1";

const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i;
const NEEDS_REWRITING = /%[\dA-Fa-f]{2}|[^\w\-.~!$&()*+,;=:@/?]/g;
const DOT_SEGMENT = /^[^?]*\/(\.|%2E){1,2}([/?]|$)/;
/** RFC 9110's token. It keeps a newline out of the signed lines. */
const METHOD = /^[\w!#$%&'*+.^`|~-]+$/;

/** A request as it will be sent. */
export interface HttpRequest {
  /** Exactly as sent, so usually in upper case. */
  readonly method: string;
  /** The whole URL, or its path and query, after any rewriting by the library that sends it. */
  readonly url: string | URL;
  /** The bytes as sent, after any `Content-Encoding`. By default empty. */
  readonly body?: Body;
}

export type HttpSignOptions = Pick<SignOptions, "audience" | "lifetimeSeconds"> & CallOptions;

/** Gives the value of the proof header for one request, for any HTTP library. */
export async function signHttp(
  signer: Client | Signer,
  { method, url, body = "" }: HttpRequest,
  options: HttpSignOptions,
): Promise<string> {
  const target = targetOfUrl(String(url));
  if (DOT_SEGMENT.test(target)) {
    throw new TypeError(
      `${quoted(target)} has a . or .. segment, which receivers read differently`,
    );
  }
  const lines = await boundLines(method, target, body);
  return (await signer.sign(lines, { ...options, purpose: PURPOSE })).proof;
}

/** The body of the hub message that stands for a request. */
export async function boundLines(method: string, target: string, body: Body): Promise<string> {
  if (!METHOD.test(method)) throw new TypeError(`${quoted(method)} is not an HTTP method`);
  return [PURPOSE, method, target, primitives.toHex(await digest(body))].join("\n");
}

/** The target of a URL that the platform gives as text. */
export function targetOfUrl(url: string): string {
  const bytes = Array.from(utf8(url.replace(/#.*/s, "")), (byte) => String.fromCharCode(byte));
  return targetOfBytes(bytes.join(""));
}

/** The target of a request line's second word, given with one character for each byte. */
export function targetOfBytes(sent: string): string {
  if (!sent.startsWith("/") && !ORIGIN.test(sent)) {
    throw new TypeError(`${quoted(sent)} is neither a whole URL nor a path that starts with /`);
  }
  const rest = sent.replace(ORIGIN, "");
  const rooted = rest.startsWith("/") ? rest : `/${rest}`;
  const hasEmptyQuery = rooted.indexOf("?") === rooted.length - 1;
  return (hasEmptyQuery ? rooted.slice(0, -1) : rooted).replace(NEEDS_REWRITING, (found) => {
    const escape =
      found.length > 1 ? found : `%${found.charCodeAt(0).toString(16).padStart(2, "0")}`;
    return escape.toUpperCase();
  });
}
