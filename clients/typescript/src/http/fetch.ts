// Signing and checking the Fetch API's requests.

import type { Client, Signer } from "../client.js";
import type { Bytes } from "../platform/primitives.js";
import { pathSet } from "../settings.js";
import type { VerifiedMessage, Verifier } from "../verifier.js";
import { type HttpSignOptions, PROOF_HEADER, signHttp, targetOfUrl } from "./binding.js";
import { type Exemptions, guard, type GuardOptions, remember } from "./guard.js";
import { noteQuery, restoreQuery } from "./query.js";

/**
 * Consumes a request, and gives a signed one to pass to `fetch`. That one follows no redirect,
 * since a proof is good for one request.
 */
export async function signRequest(
  signer: Client | Signer,
  request: Request,
  options: HttpSignOptions,
): Promise<Request> {
  const { method, url, signal, referrer, referrerPolicy } = request;
  const body = request.body ? new Uint8Array(await request.arrayBuffer()) : undefined;
  const headers = new Headers(request.headers);
  headers.set(PROOF_HEADER, await signHttp(signer, { method, url, body }, { signal, ...options }));
  noteQuery(headers, url);
  const redirect = request.redirect === "error" ? "error" : "manual";
  // Fetch resets the referrer of a copy that changes anything.
  return new Request(request, { headers, body, redirect, referrer, referrerPolicy });
}

type Handler<Sender, Rest extends unknown[]> = (
  request: Request,
  sender: Sender,
  ...rest: Rest
) => Response | Promise<Response>;

type Guarded<Rest extends unknown[]> = (request: Request, ...rest: Rest) => Promise<Response>;

/**
 * Wraps a Fetch handler, such as a Next.js route's, so that only accepted requests reach it.
 * The handler gets a plain `Request` with the checked body, the sender, and any further arguments.
 */
export function guardFetch<Rest extends unknown[]>(
  verifier: Verifier,
  options: GuardOptions & { readonly exemptPaths?: undefined },
  handler: Handler<VerifiedMessage, Rest>,
): Guarded<Rest>;
/** With exempt paths, a request for one of them reaches the handler with no sender. */
export function guardFetch<Rest extends unknown[]>(
  verifier: Verifier,
  options: GuardOptions & Exemptions,
  handler: Handler<VerifiedMessage | undefined, Rest>,
): Guarded<Rest>;
export function guardFetch<Rest extends unknown[]>(
  verifier: Verifier,
  options: GuardOptions,
  handler: Handler<never, Rest>,
): Guarded<Rest> {
  if (typeof handler !== "function") {
    throw new TypeError("handler: is not a function; call guardFetch(verifier, options, handler)");
  }
  const check = fetchGuard(verifier, options);
  return async (request, ...rest) => {
    const result = await check(request);
    // The overloads say when there may be no sender.
    return "sender" in result ? handler(result.request, result.sender as never, ...rest) : result;
  };
}

/** The part of Hono's context that the middleware uses. */
interface HonoContext {
  readonly req: { raw: Request };
  set(key: "hubkey", sender: VerifiedMessage): void;
}

/** Hono middleware that passes on accepted requests alone, with the sender in `c.get("hubkey")`. */
export function guardHono(
  verifier: Verifier,
  options: GuardOptions & Exemptions = {},
): (context: HonoContext, next: () => Promise<void>) => Promise<Response | undefined> {
  const check = fetchGuard(verifier, options);
  return async (context, next) => {
    const result = await check(context.req.raw);
    if (!("sender" in result)) return result;
    context.req.raw = result.request;
    if (result.sender) context.set("hubkey", result.sender);
    await next();
    return undefined;
  };
}

function fetchGuard(
  verifier: Verifier,
  { exemptPaths, ...options }: GuardOptions & Exemptions,
): (
  request: Request,
) => Promise<{ request: Request; sender: VerifiedMessage | undefined } | Response> {
  const check = guard(verifier, options);
  const exempt = pathSet("exemptPaths", exemptPaths);
  return async (request) => {
    const { method, headers, signal } = request;
    if (exempt.size > 0 && exempt.has(new URL(request.url).pathname)) {
      return { request, sender: undefined };
    }
    const url = restoreQuery(headers, request.url);
    const result = await check({
      identity: request,
      method,
      proof: headers.get(PROOF_HEADER) ?? undefined,
      contentLength: headers.get("Content-Length") ?? undefined,
      target: () => targetOfUrl(url),
      readBody: (limit) => readBody(request, limit),
    });
    if (!("sender" in result)) return new Response(result.text, result);
    // Built from the URL, because frameworks pass proxies that the constructor cannot copy.
    const checked = new Request(url, {
      method,
      headers,
      body: request.body && result.body,
      signal,
    });
    remember(checked, result);
    return { sender: result.sender, request: checked };
  };
}

async function readBody(request: Request, limit: number): Promise<Bytes | undefined> {
  if (request.bodyUsed) throw new Error("the body was read before the guard; put the guard first");
  if (!request.body) return new Uint8Array();
  const reader = request.body.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    size += read.value.length;
    // Not cancelled: some servers would then drop the connection before the response is sent.
    if (size > limit) return undefined;
    chunks.push(read.value);
  }
  const body = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    body.set(chunk, offset);
    offset += chunk.length;
  }
  return body;
}
