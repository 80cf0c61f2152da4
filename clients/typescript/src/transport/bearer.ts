import { Code, ConnectError, type Interceptor } from "@connectrpc/connect";
import { createAsyncIterable } from "@connectrpc/connect/protocol";

import { describe } from "../text.js";

/** Gives the token without surrounding space. An error from `Headers` would quote it. */
export function checkToken(text: string): string {
  const token = text.trim();
  if (!/^[\x21-\x7e]+$/.test(token)) {
    throw new TypeError("the token is empty, or holds characters that no token has");
  }
  return token;
}

/**
 * Sends the token with each call. If the server refuses it, the server has done nothing, so the
 * call is made once more when `reread` gives another token.
 */
export function bearer(first: string, reread?: () => string): Interceptor {
  let current = checkToken(first);
  return (next) => async (original) => {
    // A stream's messages can be read only once, unless they are kept.
    const request =
      reread && original.stream ? { ...original, message: await kept(original.message) } : original;
    const send = async (token: string): ReturnType<typeof next> => {
      request.header.set("authorization", `Bearer ${token}`);
      const response = await next(request);
      // A stream may be refused only at its first read.
      return reread && response.stream
        ? { ...response, message: await begun(response.message) }
        : response;
    };
    const sent = current;
    try {
      return await send(sent);
    } catch (error) {
      const refused = error instanceof ConnectError && error.code === Code.Unauthenticated;
      if (!refused || !reread) throw error;
      try {
        current = reread();
      } catch (cause) {
        const message = `${error.rawMessage} (${describe(cause)})`;
        throw new ConnectError(message, error.code, error.metadata, undefined, cause);
      }
      if (current === sent) throw error;
      return send(current);
    }
  };
}

/** No service takes a stream of requests, so there is one message. */
async function kept<T>(source: AsyncIterable<T>): Promise<AsyncIterable<T>> {
  const messages: T[] = [];
  for await (const message of source) messages.push(message);
  return { [Symbol.asyncIterator]: () => createAsyncIterable(messages)[Symbol.asyncIterator]() };
}

/** Waits for a stream's first message, and gives the whole stream. */
async function begun<T>(source: AsyncIterable<T>): Promise<AsyncIterable<T>> {
  const rest = source[Symbol.asyncIterator]();
  const first = await rest.next();
  return (async function* () {
    for (let read = first; !read.done; read = await rest.next()) yield read.value;
  })();
}
