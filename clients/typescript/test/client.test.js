// The client against servers that misbehave.

import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http2";
import { createServer as createTcpServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";

import { connectNodeAdapter } from "@connectrpc/connect-node";
import { Code, connect, ConnectError, connectFromEnvironment, Reason } from "hubkey";
import { RecordService, VerificationService } from "hubkey/proto";

import { listen, outcome, setEnvironment } from "./support/check.js";
import { sha256 } from "./support/hub.js";
import { temporaryDirectory } from "./support/server.js";

async function clientOf(t, service) {
  const routes = (router) => router.service(VerificationService, service);
  const port = await listen(t, createServer(connectNodeAdapter({ routes })));
  return connect(`127.0.0.1:${port}`, { token: " token\n" });
}

test("a call carries the token, a deadline and only the body's digest", async (t) => {
  let seen;
  const client = await clientOf(t, {
    verify({ content }, { requestHeader }) {
      const headers = ["authorization", "grpc-timeout"].map((name) => requestHeader.get(name));
      seen = [content.case, Buffer.from(content.value), ...headers];
      return { reason: Reason.MALFORMED };
    },
  });
  const body = Buffer.alloc(8 << 20);
  assert.equal(await outcome(client.verify("hk1.", body)), "MALFORMED");
  assert.deepEqual(seen, ["bodySha256", sha256(body), "Bearer token", "10000m"]);
});

test("a Verify that fails is not sent again, and its error is plain text", async (t) => {
  let calls = 0;
  const client = await clientOf(t, {
    verify() {
      calls++;
      throw new ConnectError("down\x1b[2J", Code.Unavailable);
    },
  });
  await assert.rejects(client.verify("hk1.", ""), {
    name: "NoVerdictError",
    code: Code.Unavailable,
    message: String.raw`no verdict: [unavailable] down\u{1b}[2J`,
  });
  assert.equal(calls, 1);
});

test("an answer that breaks the contract is never an acceptance", async (t) => {
  let answer;
  const client = await clientOf(t, { verify: () => answer, verifyBatch: () => ({}) });
  for (const [response, expected] of [
    [{}, "UNSPECIFIED"],
    [{ reason: 99 }, "UNSPECIFIED"],
    [{ reason: Reason.ACCEPTED }, "no verdict"],
    [{ accepted: true, reason: Reason.KEY_REVOKED }, "no verdict"],
    [{ accepted: true, reason: Reason.ACCEPTED }, "no verdict"],
  ]) {
    answer = response;
    assert.equal(await outcome(client.verify("hk1.", "")), expected);
  }
  await assert.rejects(client.verifyBatch([{ proof: "", body: "" }]), /0 verdicts came for 1/);
});

test("a server that never answers runs into the deadline, also during the handshake", async (t) => {
  const port = await listen(t, createTcpServer());
  for (const scheme of ["http", "https"]) {
    const client = connect(`${scheme}://127.0.0.1:${port}`, { timeoutMs: 50 });
    await assert.rejects(client.verify("hk1.", ""), { code: Code.DeadlineExceeded });
    client.close();
  }
});

for (const ending of ["end", "resetAndDestroy"]) {
  test(`a connection that is lost by ${ending} is unavailable`, async (t) => {
    const server = createTcpServer((socket) => socket.once("data", () => socket[ending]()));
    const client = connect(`127.0.0.1:${await listen(t, server)}`);
    await assert.rejects(client.verify("hk1.", ""), { code: Code.Unavailable });
    client.close();
  });
}

test("a call that the server or the caller ends is not taken for a lost connection", async (t) => {
  let answer = () => Promise.reject(new ConnectError("no", Code.Aborted));
  const client = await clientOf(t, { verify: () => answer() });
  await assert.rejects(client.verify("hk1.", ""), { code: Code.Aborted });
  answer = () => new Promise(() => client.close());
  await assert.rejects(client.verify("hk1.", ""), { code: Code.Canceled });
});

test("many calls at once share one connection, and each keeps its own deadline", async (t) => {
  let connections = 0;
  const port = await listen(
    t,
    createTcpServer(() => connections++),
  );
  const client = connect(`https://127.0.0.1:${port}#sha256=${"A".repeat(43)}`, { timeoutMs: 50 });
  const calls = Array.from({ length: 60 }, () =>
    client.verify("hk1.", "").catch((error) => error.code),
  );
  assert.deepEqual(await Promise.all(calls), Array(60).fill(Code.DeadlineExceeded));
  assert.ok(connections <= 1);
  client.close();
});

test("a refused call is made once more, and only with a token that has changed", async (t) => {
  const [file, seen] = [join(temporaryDirectory(t), "token"), []];
  const refuse = (_request, { requestHeader }) => {
    seen.push(requestHeader.get("authorization").replace("Bearer ", ""));
    if (seen.at(-1) !== "good") throw new ConnectError("bad token", Code.Unauthenticated);
  };
  const routes = (router) =>
    router.service(RecordService, {
      resolve: refuse,
      async *watch(request, context) {
        refuse(request, context);
        yield { cursor: request.cursor };
      },
    });
  const port = await listen(t, createServer(connectNodeAdapter({ routes })));
  writeFileSync(file, "first");
  setEnvironment(t, { HUBKEY_SERVER: `127.0.0.1:${port}`, HUBKEY_TOKEN_FILE: file });
  const client = connectFromEnvironment({ timeoutMs: 60_000 });
  await assert.rejects(client.resolve(""), /bad token/);
  writeFileSync(file, "second");
  await assert.rejects(client.resolve(""), /bad token/);
  rmSync(file);
  await assert.rejects(client.resolve(""), /bad token \(HUBKEY_TOKEN_FILE: ENOENT/);
  writeFileSync(file, "good");
  for await (const { cursor } of client.rpc.record.watch({ cursor: "7" })) seen.push(cursor);
  assert.deepEqual(seen, ["first", "first", "second", "second", "second", "good", "7"]);
});
