// A hub that signs HTTP requests, and a way to send them exactly as written.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";

import { LocalVerifier, signHttp } from "hubkey";

import { listen } from "./check.js";
import { AUDIENCE, Hub, NOW } from "./hub.js";

export const hub = new Hub();
export const forAudience = { audience: AUDIENCE };
/** Stands in for a client. */
export const signer = {
  sign: async (body, { audience, purpose }) => ({ proof: hub.proof(body, { audience, purpose }) }),
};
export const newVerifier = (options) =>
  new LocalVerifier({
    ...forAudience,
    trustedHubs: [hub.did],
    clock: () => NOW * 1000,
    ...options,
  });
export const proofFor = (method, url, body) => signHttp(signer, { method, url, body }, forAudience);

export async function serve(t, listener) {
  const port = await listen(t, createServer({ maxHeaderSize: 1 << 20 }, listener));
  /** Sends the target byte for byte, and a body that is a list in chunks. */
  async function send(method, path, proof, body = "", headers = {}) {
    const request = httpRequest({ host: "127.0.0.1", port, method, path, headers });
    if (proof) request.setHeader("Hubkey-Proof", proof);
    if (Array.isArray(body)) for (const chunk of body) request.write(chunk);
    request.end(Array.isArray(body) ? undefined : body);
    const [response] = await once(request, "response");
    const challenge = response.statusCode === 401 ? "Hubkey" : undefined;
    assert.equal(response.headers["www-authenticate"], challenge);
    return `${response.statusCode} ${await text(response)}`;
  }
  const sendSigned = async (method, path, body = "", headers = {}) =>
    send(method, path, await proofFor(method, path, [body].flat().join("")), body, headers);
  return { port, send, sendSigned };
}
