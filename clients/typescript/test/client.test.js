// The client against servers that misbehave.

import assert from "node:assert/strict";
import { createServer } from "node:http2";
import { createServer as createTcpServer } from "node:net";
import { test } from "node:test";

import { connectNodeAdapter } from "@connectrpc/connect-node";
import { Code, connect, ConnectError, Reason } from "hubkey";
import { VerificationService } from "hubkey/proto";

import { listen, outcome } from "./support/check.js";
import { sha256 } from "./support/hub.js";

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
