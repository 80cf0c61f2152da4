import type { IncomingMessage, ServerResponse } from "node:http";

import { pathSet } from "../settings.js";
import { quoted } from "../text.js";
import type { Verifier } from "../verifier.js";
import { PROOF_HEADER, targetOfBytes } from "./binding.js";
import { type Exemptions, guard, type GuardOptions, remember } from "./guard.js";
import { visibleBody } from "./node-body.js";

type Middleware = (
  request: IncomingMessage & { readonly originalUrl: string },
  response: ServerResponse & { readonly locals: Record<string, unknown> },
  next: (error?: unknown) => void,
) => void;

/**
 * Express middleware that passes on accepted requests alone, with the sender in
 * `res.locals.hubkey`. It goes before any body parser, and leaves the body for them to read.
 */
export function guardExpress(
  verifier: Verifier,
  { exemptPaths, ...options }: GuardOptions & Exemptions = {},
): Middleware {
  const check = guard(verifier, options);
  const exempt = pathSet("exemptPaths", exemptPaths);
  return (request, response, next) => {
    if (exempt.size > 0 && exempt.has(request.originalUrl.replace(/\?.*/s, ""))) {
      next();
      return;
    }
    check({
      identity: request,
      method: request.method ?? "",
      proof: request.headers[PROOF_HEADER.toLowerCase()]?.toString(),
      contentLength: request.headers["content-length"],
      target: () => target(request.originalUrl),
      readBody: (limit) => visibleBody(request, limit),
    })
      .then((result) => {
        if ("sender" in result) {
          remember(request, result);
          response.locals.hubkey = result.sender;
          next();
        } else {
          // Discards the rest, so that a sender who is still uploading gets to read the answer.
          request.resume();
          response.writeHead(result.status, result.headers).end(result.text);
        }
      })
      .catch(next);
  };
}

function target(sent: string): string {
  // For these Express turns to another URL parser, which reads a backslash as a slash. Whoever
  // relays a request could otherwise steer it to a route that its signer did not mean.
  if (sent.includes("#") || (!sent.startsWith("/") && sent.includes("\\"))) {
    throw new TypeError(`${quoted(sent)} is not a valid request target`);
  }
  return targetOfBytes(sent);
}
