import { Buffer } from "node:buffer";
import type { IncomingMessage, ServerResponse } from "node:http";

import type { Bytes } from "../platform/primitives.js";
import { quoted } from "../text.js";
import type { Verifier } from "../verifier.js";
import { PROOF_HEADER, targetOfBytes } from "./binding.js";
import { guard, type GuardOptions } from "./guard.js";

type Middleware = (
  request: IncomingMessage & { readonly originalUrl: string },
  response: ServerResponse & { readonly locals: Record<string, unknown> },
  next: (error?: unknown) => void,
) => void;

/**
 * Express middleware that passes on accepted requests alone, with the sender in
 * `res.locals.hubkey`. It goes before any body parser, and leaves the body for them to read.
 */
export function guardExpress(verifier: Verifier, options: GuardOptions = {}): Middleware {
  const check = guard(verifier, options);
  return (request, response, next) => {
    check({
      method: request.method ?? "",
      proof: request.headers[PROOF_HEADER.toLowerCase()]?.toString(),
      contentLength: request.headers["content-length"],
      target: () => target(request.originalUrl),
      readBody: (limit) => peekBody(request, limit),
    })
      .then((result) => {
        if ("sender" in result) {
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

/** Reads the whole body and puts it back, without ever letting the stream end. */
function peekBody(request: IncomingMessage, limit: number): Promise<Bytes | undefined> {
  if (request.readableDidRead || request.readableEncoding !== null) {
    throw new Error("the body was read before the guard; put the guard before any body parser");
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;

    function drain(): void {
      // Reading from an empty buffer is what ends a stream.
      while (request.readableLength > 0 && size <= limit) {
        const chunk = request.read() as Buffer;
        chunks.push(chunk);
        size += chunk.length;
      }
      if (size <= limit && !request.complete) return;
      request.off("readable", drain).off("close", abandon);
      const body = size <= limit ? Buffer.concat(chunks) : undefined;
      if (body?.length) request.unshift(body);
      resolve(body);
    }

    function abandon(): void {
      reject(new Error("the sender hung up before the end of the body"));
    }

    if (request.complete) {
      drain();
    } else if (request.destroyed) {
      abandon();
    } else {
      // With a read under way, the listener starts none later, when the body may have ended.
      request.read(0);
      request.on("readable", drain).on("close", abandon);
    }
  });
}
