// The interop programs as processes, and through them a real Next.js.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { signHttp, signRequest } from "hubkey";
import { TestHub } from "hubkey/testing";

import { AUDIENCE as audience } from "./support/hub.js";
import { startRedis } from "./support/redis.js";
import { startServer } from "./support/server.js";

const program = fileURLToPath(new URL("../build/tools/interop.js", import.meta.url));

test("the interop programs", async (t) => {
  const [server, sender] = [await startServer(t), await TestHub.create()];
  const { hub } = await server.claim();
  const tokenFile = join(server.dataDir, "admin.token");
  const flags = ["--server", server.invite, "--token-file", tokenFile, "--audience", audience];

  async function start(t, expectedHub, ...rest) {
    const args = [program, ...rest, ...flags, "--expected-hub", expectedHub];
    const child = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
    t.after(() => child.kill("SIGKILL"));
    for await (const address of createInterface(child.stdout)) return address;
    throw new Error(`the program ended with ${await once(child, "exit")}`);
  }
  const signed = (url, init) =>
    signRequest(sender, new Request(url, init), { audience, lifetimeSeconds: 600 });

  await t.test("Next.js", async (t) => {
    const origin = await start(
      t,
      sender.did,
      "serve",
      "--framework",
      "next",
      "--verifier",
      "remote",
    );
    const seen = async (response) =>
      response.ok ? response.headers.get("Seen-Target") : await response.text();

    await t.test("accepts every query, and its handler sees the one that was signed", async () => {
      for (const target of [
        "/",
        "/a/",
        "/a%2Fb/%7E/caf%C3%A9?q=a%20b",
        "/a?q=a+b%2B&ids=1,2&flag",
        `/a?at=2026-01-01T00:00:00Z&did=${sender.did}`,
        "/a?a=1&b=2&a=3&2=x&1=y",
        "/a??x=%FF&&=&y=~!*()=;",
        "/a?&",
      ]) {
        assert.equal(await seen(await fetch(await signed(origin + target))), target);
      }
      const posted = await fetch(await signed(`${origin}/a?flag`, { method: "POST", body: "hi" }));
      assert.deepEqual([await posted.text(), posted.headers.get("Seen-Bytes")], [sender.did, "2"]);
    });

    await t.test("refuses a changed query, whatever the header says", async () => {
      const { headers } = await signed(`${origin}/a?q=a%20b&n=1`);
      const send = async (target, query = headers.get("Hubkey-Query")) => {
        const changed = { "Hubkey-Proof": headers.get("Hubkey-Proof"), "Hubkey-Query": query };
        return seen(await fetch(origin + target, { headers: changed }));
      };
      for (const [target, query] of [
        ["/a?q=a%20b&n=2"],
        ["/a?q=a%20b&n=2", "q=a%20b&n=2"],
        ["/a?q=a%20b&n=1&admin"],
        ["/a?n=1&q=a%20b"],
        ["/a?q=a%2Bb&n=1"],
        ["/b?q=a%20b&n=1"],
        ["/a"],
        ["/a?q=a%20b&n=1", "q=a b&n=1"],
        ["/a?q=a%20b&n=1%23", "q=a%20b&n=1#"],
      ]) {
        assert.equal(await send(target, query), "REASON_BODY_MISMATCH", `${target} ${query}`);
      }
      assert.equal(await send("/a?q=a+b&n=1"), "/a?q=a%20b&n=1");
    });

    await t.test("accepts a form-encoded query with no header", async () => {
      const url = `${origin}/a?${new URLSearchParams({ q: "a b,c", flag: "" })}`;
      const proof = await signHttp(sender, { method: "GET", url }, { audience });
      assert.equal((await fetch(url, { headers: { "Hubkey-Proof": proof } })).status, 200);
    });
  });

  await t.test("two processes that share a Redis accept a proof once", async (t) => {
    const { url } = await startRedis(t);
    const serve = () => start(t, sender.did, "serve", "--verifier", "local", "--redis", url);
    const [one, other] = await Promise.all([serve(), serve()]);
    const { headers } = await signed(one);
    assert.equal(await (await fetch(one, { headers })).text(), sender.did);
    assert.equal(await (await fetch(other, { headers })).text(), "REASON_REPLAYED");
  });

  await t.test("the gRPC sender is accepted by the gRPC receiver", async (t) => {
    const address = await start(t, hub.did, "grpc-serve", "--verifier", "remote");
    const input = ["é", ""].map((did) => JSON.stringify({ address, did })).join("\n");
    const output = execFileSync(process.execPath, [program, "grpc-send", ...flags], { input });
    assert.equal(output.toString(), `OK ${hub.did}\n`.repeat(2));
  });
});
