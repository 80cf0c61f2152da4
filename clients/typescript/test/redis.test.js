import assert from "node:assert/strict";
import { test } from "node:test";

import { RedisReplayStore } from "hubkey";

import { eventually, outcome } from "./support/check.js";
import { hub, newVerifier } from "./support/http.js";
import { startRedis } from "./support/redis.js";

test("the Redis store", async (t) => {
  const redis = await startRedis(t);
  const [one, other] = [await redis.connect(), await redis.connect()];
  const verifierOn = (client, options) =>
    newVerifier({ replayStore: new RedisReplayStore(client, { timeoutMs: 90_000, ...options }) });
  const nonce = Buffer.alloc(16, 0xab);

  await t.test("accepts one of many copies, across verifiers", async () => {
    const [verifiers, proof] = [[verifierOn(one), verifierOn(other)], hub.proof()];
    const copies = Array.from({ length: 20 }, (_, i) =>
      outcome(verifiers[i % 2].verify(proof, "")),
    );
    assert.deepEqual((await Promise.all(copies)).sort(), [
      "ACCEPTED",
      ...Array(19).fill("REPLAYED"),
    ]);
  });

  await t.test("has the shared keys, and keeps each a minute past its expiry", async () => {
    for (const prefix of [undefined, "mine/"]) {
      const started = Date.now();
      await verifierOn(one, { prefix }).verify(hub.proof("", { nonce }), "");
      const key = `${prefix ?? "hubkey:nonce:"}${hub.did}:${"ab".repeat(16)}`;
      assert.equal(await other.get(key), "1");
      const leftMs = await other.pTTL(key);
      assert.ok(leftMs <= 720_000 && leftMs >= 719_999 - (Date.now() - started), `${leftMs}`);
    }
  });

  await t.test("takes only a connected client", () => {
    assert.throws(() => new RedisReplayStore(redis.url), /createClient/);
  });

  await t.test("gives no verdict when Redis is full, hangs or is gone", async () => {
    const fails = (pattern, options) =>
      assert.rejects(verifierOn(one, options).verify(hub.proof(), ""), {
        name: "NoVerdictError",
        message: pattern,
      });
    await other.configSet("maxmemory", "1");
    await fails(/replay store failed: OOM/);
    redis.child.kill("SIGSTOP");
    await fails(/did not answer within 20 ms/, { timeoutMs: 20 });
    redis.child.kill("SIGKILL");
    await eventually(() => one.isReady, false);
    await fails(/not connected/);
  });
});
