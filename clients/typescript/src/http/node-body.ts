// Reading the body of a Node request, so that the handler can see those bytes and no others.

import { Buffer } from "node:buffer";
import type { IncomingMessage } from "node:http";

import type { Bytes } from "../platform/primitives.js";

interface NodeRequest extends IncomingMessage {
  /** Serverless adapters and body parsers leave copies here. */
  readonly body?: unknown;
  readonly rawBody?: unknown;
  /**
   * Nothing public says that all data has come without also ending the stream. `complete` does
   * not: adapters set it before they have pushed a byte.
   */
  readonly _readableState?: { readonly ended: boolean };
}

const READ_BEFORE = "the body was read before the guard; put the guard before any body parser";

/** Gives `undefined` as soon as the body is over the limit. */
export async function visibleBody(request: NodeRequest, limit: number): Promise<Bytes | undefined> {
  if (request.readableDidRead || request.readableEncoding !== null) throw new Error(READ_BEFORE);
  // Such a listener would get each chunk twice, and leave none for the handler.
  const isTapped = request.readableFlowing === true || request.listenerCount("data") > 0;
  const body = await peek(request, limit);
  if (!body) return undefined;
  if (isTapped && body.length > 0) throw new Error(READ_BEFORE);
  for (const name of ["body", "rawBody"] as const) {
    if (addsNothing(request[name], body)) continue;
    throw new Error(`request.${name} was set before the guard, and is not the body's bytes`);
  }
  return body;
}

function addsNothing(copy: unknown, body: Buffer): boolean {
  if (copy === undefined || copy === null) return true;
  if (typeof copy === "string" || copy instanceof Uint8Array) return body.equals(Buffer.from(copy));
  // Express 4's parsers leave an empty object when they pass a request by.
  return Object.getPrototypeOf(copy) === Object.prototype && Object.keys(copy).length === 0;
}

/** Reads the whole body and puts it back, without ever letting the stream end. */
function peek(request: NodeRequest, limit: number): Promise<Buffer<ArrayBuffer> | undefined> {
  const state = request._readableState;
  if (!state) throw new Error("the request is not a Node stream, so its body cannot be checked");
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;

    const drain = (): void => {
      // Reading from an empty buffer is what ends a stream.
      while (request.readableLength > 0 && size <= limit) {
        const chunk = request.read() as Buffer;
        chunks.push(chunk);
        size += chunk.length;
      }
      if (size <= limit && !state.ended) return;
      request.off("readable", drain).off("close", abandon);
      const body = size <= limit ? Buffer.concat(chunks) : undefined;
      if (body?.length) request.unshift(body);
      resolve(body);
    };

    function abandon(): void {
      reject(new Error("the sender hung up before the end of the body"));
    }

    // With a read under way, the listener starts none later, when the body may have ended.
    if (!state.ended) request.read(0);
    if (state.ended) drain();
    else if (request.destroyed) abandon();
    else request.on("readable", drain).on("close", abandon);
  });
}
