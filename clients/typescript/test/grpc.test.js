// The interceptors, between a real grpc-js client and server.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { promisify } from "node:util";

import * as grpc from "@grpc/grpc-js";
import { guardGrpc, keepRequestBytes, senderOf, signGrpc } from "hubkey/grpc";

import { captureLog } from "./support/check.js";
import { forAudience, hub, newVerifier, proofFor, signer } from "./support/http.js";

// JSON stands in for protobuf: it too has many encodings of one message.
const encode = (value) => Buffer.from(JSON.stringify(value));
const method = (name, requestStream = false, responseStream = false) => ({
  path: `/test.Shop/${name}`,
  requestStream,
  responseStream,
  requestSerialize: encode,
  requestDeserialize: JSON.parse,
  responseSerialize: encode,
  responseDeserialize: JSON.parse,
});
const SHOP = {
  order: method("Order"),
  refund: method("Refund"),
  list: method("List", false, true),
  chat: method("Chat", true, true),
};
const signing = { interceptors: [signGrpc(signer, forAudience)] };

async function serve(t, interceptors, service = keepRequestBytes(SHOP), clientOptions = {}) {
  const [server, handled] = [new grpc.Server({ interceptors }), []];
  const unary = (call, respond) => {
    handled.push(call.request);
    respond(null, `${senderOf(call).hubDid} ${JSON.stringify(call.request)}`);
  };
  const stream = (call) => (handled.push("stream"), call.end());
  server.addService(service, { order: unary, refund: unary, list: stream, chat: stream });
  const bind = promisify(server.bindAsync.bind(server));
  const port = await bind("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  const Shop = grpc.makeClientConstructor(SHOP);
  const settings = { "grpc.enable_http_proxy": 0, ...clientOptions };
  const client = new Shop(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), settings);
  t.after(() => (client.close(), server.forceShutdown()));

  function call(message, { name = "order", serialize = encode, proofs = [], ...options } = {}) {
    const metadata = new grpc.Metadata();
    for (const proof of proofs) metadata.add("hubkey-proof", proof);
    const request = promisify(client.makeUnaryRequest.bind(client));
    return request(SHOP[name].path, serialize, JSON.parse, message, metadata, options).catch(shown);
  }
  return { client, call, handled };
}

const shown = ({ code, details }) => `${grpc.status[code]} ${details}`;
const statusOf = async (stream) =>
  shown(
    await new Promise((resolve) =>
      stream
        .on("error", () => {})
        .on("status", resolve)
        .resume(),
    ),
  );
const framed = (text) => Buffer.concat([Buffer.of(0, 0, 0, 0, text.length), Buffer.from(text)]);

test("a signed call is accepted, also on a channel that compresses", async (t) => {
  for (const options of [{}, { "grpc.default_compression_algorithm": 2 }]) {
    const { call } = await serve(t, [guardGrpc(newVerifier())], undefined, options);
    const answers = await Promise.all([1, 2, 3].map((n) => call({ n }, signing)));
    assert.deepEqual(
      answers,
      [1, 2, 3].map((n) => `${hub.did} {"n":${n}}`),
    );
  }
});

test("the proof binds the method and the very bytes, once", async (t) => {
  const { call, handled } = await serve(t, [guardGrpc(newVerifier())]);
  const proof = await proofFor("POST", "/test.Shop/Order", framed('{ "n": 1 }'));
  const send = (text, options) =>
    call(text, { serialize: Buffer.from, proofs: [proof], ...options });
  for (const [text, options, reason] of [
    ['{ "n": 2 }', {}, "BODY_MISMATCH"],
    ['{"n":1}', {}, "BODY_MISMATCH"],
    ['{ "n": 1 }', { name: "refund" }, "BODY_MISMATCH"],
    ['{ "n": 1 }', { proofs: [] }, "MALFORMED"],
    ['{ "n": 1 }', { proofs: [proof, proof] }, "MALFORMED"],
  ]) {
    assert.equal(await send(text, options), `UNAUTHENTICATED REASON_${reason}`);
  }
  assert.equal(await send('{ "n": 1 }'), `${hub.did} {"n":1}`);
  assert.equal(await send('{ "n": 1 }'), "UNAUTHENTICATED REASON_REPLAYED");
  assert.equal(handled.length, 1);
});

test("the client sends the bytes that it signed, though encoding again gives others", async (t) => {
  const { call } = await serve(t, [guardGrpc(newVerifier())]);
  let n = 0;
  const serialize = () => encode({ n: ++n });
  assert.equal(await call({}, { ...signing, serialize }), `${hub.did} {"n":1}`);
});

test("streams are refused unless they are exempt", async (t) => {
  const log = captureLog(t);
  const guarded = await serve(t, [guardGrpc(newVerifier())]);
  for (const open of [(client) => client.list({}, signing), (client) => client.chat()]) {
    assert.equal(await statusOf(open(guarded.client)), "UNAUTHENTICATED REASON_MALFORMED");
  }
  assert.deepEqual(guarded.handled, []);
  assert.match(log(), /"\/test.Shop\/List" is a stream/);
  const exempting = await serve(t, [guardGrpc(newVerifier(), { exemptMethods: [SHOP.list.path] })]);
  assert.equal(await statusOf(exempting.client.list({}, signing)), "OK OK");
  assert.throws(() => guardGrpc(newVerifier(), { exemptMethods: ["List"] }), /exemptMethods/);
});

test("a second message on a unary method reaches no handler", async (t) => {
  captureLog(t);
  const { client, handled } = await serve(t, [guardGrpc(newVerifier())]);
  const metadata = new grpc.Metadata();
  metadata.set("hubkey-proof", await proofFor("POST", SHOP.order.path, framed("{}")));
  const stream = client.makeBidiStreamRequest(SHOP.order.path, encode, JSON.parse, metadata);
  stream.write({});
  stream.end({ n: 2 });
  assert.equal(await statusOf(stream), "UNAUTHENTICATED REASON_MALFORMED");
  assert.deepEqual(handled, []);
});

test("without the exact bytes or a verifier there is no verdict, and a body has a limit", async (t) => {
  const log = captureLog(t);
  const down = { verify: () => Promise.reject(new Error("down")) };
  for (const [guard, service, answer] of [
    [guardGrpc(newVerifier()), SHOP, "UNAVAILABLE NO_VERDICT"],
    [guardGrpc(down), undefined, "UNAVAILABLE NO_VERDICT"],
    [guardGrpc(newVerifier(), { maxBodyBytes: 6 }), undefined, "RESOURCE_EXHAUSTED BODY_TOO_LARGE"],
  ]) {
    const { call, handled } = await serve(t, [guard], service);
    assert.deepEqual([await call({}, signing), handled], [answer, []]);
  }
  assert.match(log(), /keepRequestBytes.*\n.*no verdict: down/);
});

test("two guards spend one nonce, and with none there is no sender", async (t) => {
  const verifier = newVerifier();
  for (const [expectedHub, answer] of [
    [hub.did, `${hub.did} {}`],
    [hub.key.did, "UNAUTHENTICATED REASON_WRONG_HUB"],
  ]) {
    const { call } = await serve(t, [guardGrpc(verifier), guardGrpc(verifier, { expectedHub })]);
    assert.equal(await call({}, signing), answer);
  }
  assert.match(await (await serve(t, [])).call({}, signing), /^UNKNOWN /);
});

test("a call whose signing fails, runs late or is cancelled ends, and is not sent", async (t) => {
  const { client, call, handled } = await serve(t, []);
  const using = (sign) => ({ interceptors: [signGrpc({ sign }, forAudience)] });
  const hanging = using(() => new Promise(() => {}));
  const failing = using(() => Promise.reject(new Error("down")));
  assert.equal(await call({}, failing), "UNAVAILABLE cannot sign the call: down");
  assert.match(await call({}, { ...hanging, deadline: Date.now() + 20 }), /^DEADLINE_EXCEEDED /);
  const cancelled = client.order({}, hanging, () => {});
  cancelled.cancel();
  assert.equal((await once(cancelled, "status"))[0].code, grpc.status.CANCELLED);
  assert.deepEqual(handled, []);
  assert.throws(() => signGrpc(signer, {}), /audience/);
});
