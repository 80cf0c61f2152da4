// The follower's rules, against a scripted stream and the test's own clock.

import assert from "node:assert/strict";
import { test } from "node:test";

import { captureLog } from "./support/check.js";
import { follow } from "./support/follow.js";
import { Hub, idOf, newKey, NOW, withdrawal } from "./support/hub.js";

const [hub, other] = [new Hub(), new Hub()];

test("it is stale until a heartbeat counts, even with no limit, and once closed", async (t) => {
  const { verifier, beat, verdict, pass } = follow(t, { maxStalenessMs: Infinity });
  assert.equal(await verdict(hub), "STALE");
  await beat({ stale: [{ hubDid: "", hops: 16 }] });
  await beat({ stale: [{ hubDid: "unreadable", hops: 1 }] });
  assert.equal(await verdict(hub), "STALE");
  const ready = verifier.ready();
  await beat({ hubDid: hub.did, stale: [{ hubDid: "", hops: 17 }] });
  await ready;
  await pass(100_000);
  assert.equal(await verdict(hub), "ACCEPTED");
  verifier.close();
  assert.equal(await verdict(hub), "STALE");
});

test("the first failure of each run of them is logged, and closing is not", async (t) => {
  const log = captureLog(t);
  const { verifier, beat, cut, pass } = follow(t, { hasToken: true });
  for (const runs of [1, 2]) {
    for (let tries = 0; tries < 2; tries++) {
      await cut();
      await pass(5_000);
    }
    assert.equal(log().match(/lost its stream.*the line is cut/g).length, runs);
    await beat();
  }
  verifier.close();
  await pass(0);
  assert.equal(log().split("\n").length, 2);
});

test("the limit is 60 seconds on the verifier's clock, whichever way it moves", async (t) => {
  const { beat, verdict, pass } = follow(t);
  await beat();
  await pass(59_999);
  assert.equal(await verdict(hub), "ACCEPTED");
  await pass(1);
  assert.equal(await verdict(hub), "STALE");
  assert.equal(await verdict(hub, { receivedAt: NOW }), "STALE");
  t.mock.timers.setTime((NOW - 60) * 1000);
  assert.equal(await verdict(hub), "STALE");
});

for (const maxStalenessMs of [60_000, Infinity]) {
  test(`what a heartbeat names is stale at once, with a limit of ${maxStalenessMs}`, async (t) => {
    const { beat, verdict } = follow(t, { maxStalenessMs });
    await beat();
    for (const [stale, expected] of [
      [[{ hubDid: hub.did, hops: 1 }], ["STALE", "ACCEPTED"]],
      [[{ hubDid: "", hops: 1 }], ["STALE", "STALE"]],
      [[{ hubDid: other.did, hops: 16 }], ["ACCEPTED", "STALE"]],
      [[], ["ACCEPTED", "ACCEPTED"]],
    ]) {
      await beat({ stale });
      assert.deepEqual([await verdict(hub), await verdict(other)], expected);
    }
  });
}

test("a heartbeat counts as of when it was sent", async (t) => {
  const { requests, beat, verdict, pass } = follow(t);
  await pass(9_000);
  await beat({ elapsedMs: 1_000n });
  assert.equal(requests.length, 1);
  await pass(51_999);
  assert.equal(await verdict(hub), "ACCEPTED");
  await pass(1);
  assert.equal(await verdict(hub), "STALE");
});

test("a heartbeat's date is never in the future, and never moves freshness back", async (t) => {
  const { verifier, beat, pass } = follow(t);
  await pass(5_000);
  await beat({ elapsedMs: 2n ** 63n });
  assert.equal(verifier.state().freshAt, NOW * 1000 + 5_000);
  await beat({ elapsedMs: 0n });
  assert.equal(verifier.state().freshAt, NOW * 1000 + 5_000);
});

test("it is fresh again one heartbeat after its clock was set back", async (t) => {
  const { verifier, beat } = follow(t);
  await beat();
  t.mock.timers.setTime((NOW - 3_600) * 1000);
  assert.equal(verifier.state().ready, false);
  await beat();
  assert.equal(verifier.state().ready, true);
});

for (const [maxStalenessMs, lagMs] of [
  [60_000, 10_000],
  [4_000, 2_000],
]) {
  test(`a lag over ${lagMs} ms reopens the stream, with a limit of ${maxStalenessMs}`, async (t) => {
    const { verifier, requests, send, beat, pass } = follow(t, { maxStalenessMs });
    await pass(lagMs / 2);
    await send({ cursor: "7" });
    await pass(lagMs / 2);
    await beat({ elapsedMs: 0n });
    await pass(1);
    await beat({ elapsedMs: 0n });
    assert.match(verifier.state().lastError, new RegExp(`came ${lagMs + 1} ms late`));
    assert.equal(requests.length, 1);
    await pass(50);
    assert.deepEqual(
      requests.map(({ cursor }) => cursor),
      ["", "7"],
    );
  });
}

test("after an hour it reopens the stream at once, as no failure", async (t) => {
  const { verifier, requests, send, pass } = follow(t);
  for (let elapsedMs = 9_000n; elapsedMs <= 3_600_000n; elapsedMs += 9_000n) {
    assert.equal(requests.length, 1);
    await pass(9_000);
    await send({ cursor: "7", heartbeat: { elapsedMs } });
  }
  assert.deepEqual(
    requests.map(({ cursor }) => cursor),
    ["", "7"],
  );
  assert.deepEqual(verifier.state(), { ready: true, freshAt: Date.now(), lastError: undefined });
});

test("its state tells a readiness probe what is wrong", async (t) => {
  const { verifier, beat, cut, pass } = follow(t);
  assert.deepEqual([verifier.state().ready, verifier.state().freshAt], [false, undefined]);
  await beat();
  await cut();
  assert.deepEqual(verifier.state(), {
    ready: true,
    freshAt: NOW * 1000,
    lastError: "the line is cut",
  });
  await pass(60_000);
  assert.equal(verifier.state().ready, false);
  await beat();
  assert.equal(verifier.state().ready, true);
  verifier.close();
  assert.equal(verifier.state().ready, false);
});

test("a server that ends each stream after one heartbeat is backed off from", async (t) => {
  const { requests, beat, cut, pass } = follow(t);
  for (let tries = 1; tries <= 8; tries++) {
    await beat();
    await cut();
    await pass(tries < 8 ? 5_000 : 2_499);
  }
  assert.equal(requests.length, 8);
});

test("a server never counts for a hub that it once called its own", async (t) => {
  const { beat, verdict } = follow(t);
  await beat({ hubDid: hub.did });
  await beat();
  assert.deepEqual([await verdict(hub), await verdict(other)], ["STALE", "ACCEPTED"]);
});

test("a server that names too many hubs counts for nothing", async (t) => {
  const { beat, verdict } = follow(t);
  await beat();
  await beat({ stale: Array(257).fill({ hubDid: other.did, hops: 1 }) });
  assert.equal(await verdict(hub), "STALE");
});

test("a dropped record makes its hub stale until it is held", async (t) => {
  const { verifier, send, verdict } = follow(t);
  const [held, lost] = [hub.revoke(newKey().did), hub.revoke(newKey().did)];
  const entry = (record) => ({ did: hub.did, recordId: idOf(record) });
  await send({ records: [held], dropped: [entry(held)], heartbeat: {} });
  assert.equal(await verdict(hub), "ACCEPTED");
  await send({ dropped: [entry(lost)] });
  assert.deepEqual([await verdict(hub), await verdict(other)], ["STALE", "ACCEPTED"]);
  await verifier.addRecords([lost]);
  assert.equal(await verdict(hub), "ACCEPTED");
  await send({ dropped: [{ did: hub.did }] });
  assert.deepEqual([await verdict(hub), await verdict(other)], ["STALE", "ACCEPTED"]);
  await send({ dropped: [{ did: "unreadable" }] });
  assert.equal(await verdict(other), "STALE");
});

test("outside the filter, hubs are stale and owners are in doubt", async (t) => {
  const [inside, outside] = [newKey(), newKey()];
  const dids = [hub.did, inside.did];
  const { verifier, requests, send, verdict } = follow(t, { dids });
  const claim = hub.ownedBy(inside);
  await send({ records: [claim, hub.ownedBy(outside), other.revoke()], heartbeat: {} });
  assert.deepEqual(requests[0].dids, dids);
  assert.equal(await verdict(other), "STALE");
  assert.deepEqual((await verifier.verify(hub.proof(), "")).owners, [inside.did]);
  assert.equal(await verdict(hub, { ownerPassport: outside.did }), "STALE");

  const ending = withdrawal(inside, claim);
  await send({ dropped: [{ did: inside.did, recordId: idOf(ending) }] });
  assert.equal(await verdict(hub, { ownerPassport: inside.did }), "STALE");
  await send({ records: [ending] });
  assert.equal(await verdict(hub, { ownerPassport: inside.did }), "OWNERSHIP_UNPROVEN");
});

test("forged records and those of unknown types do not hold up the rest", async (t) => {
  const { send, verdict } = follow(t);
  const forged = { ...other.revoke(), signatures: hub.revoke().signatures };
  await send({ records: [forged, { payloadType: "new" }, hub.revoke()], heartbeat: {} });
  assert.deepEqual([await verdict(hub), await verdict(other)], ["KEY_REVOKED", "ACCEPTED"]);
});

test("after ten silent seconds it reconnects from its last cursor", async (t) => {
  const { requests, send, beat, pass } = follow(t);
  await send({ cursor: "7" });
  await beat();
  await pass(9_999);
  await pass(0);
  assert.equal(requests.length, 1);
  await pass(1);
  await pass(50);
  assert.deepEqual(
    requests.map(({ cursor }) => cursor),
    ["", "7"],
  );
});

test("pauses grow to five seconds and no further, and end with close", async (t) => {
  const { verifier, requests, cut, pass } = follow(t);
  for (let tries = 1; tries <= 12; tries++) {
    await cut();
    if (tries > 8) await pass(2_499);
    assert.equal(requests.length, tries);
    await pass(tries > 8 ? 2_501 : 5_000);
    assert.equal(requests.length, tries + 1);
  }
  await cut();
  const late = assert.rejects(verifier.ready(1), /not caught up within 1 ms: the line is cut/);
  await pass(1);
  await late;
  verifier.close();
  await pass(5_000);
  assert.equal(requests.length, 13);
});
