// The follower's rules, against a scripted stream and the test's own clock.

import assert from "node:assert/strict";
import { EventEmitter, on, once } from "node:events";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";

import { create } from "@bufbuild/protobuf";
import { LocalVerifier } from "hubkey";
import { WatchResponseSchema } from "hubkey/proto";

import { outcome } from "./support/check.js";
import { AUDIENCE, Hub, idOf, newKey, NOW, withdrawal } from "./support/hub.js";

function follow(t, options) {
  t.mock.timers.enable({ apis: ["setTimeout", "Date"], now: NOW * 1000 });
  const [server, requests] = [new EventEmitter(), []];
  async function* watch(request, { signal }) {
    requests.push(request);
    for await (const [response] of on(server, "response", { signal })) {
      yield create(WatchResponseSchema, response);
      server.emit("applied");
    }
  }
  const verifier = new LocalVerifier({
    audience: AUDIENCE,
    acceptUnknownHubs: true,
    follow: { client: { rpc: { record: { watch } } }, ...options },
  });
  t.after(() => verifier.close());
  const send = (response) =>
    Promise.all([once(server, "applied"), server.emit("response", response)]);
  return {
    verifier,
    requests,
    send,
    beat: (heartbeat = {}) => send({ heartbeat }),
    verdict: (hub, expect) => outcome(verifier.verify(hub.proof(), "", expect)),
    async pass(ms) {
      t.mock.timers.tick(ms);
      await turn();
    },
    async cut() {
      server.emit("error", new Error("the line is cut"));
      await turn();
    },
  };
}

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

test("a heartbeat does not count for the hubs that it names", async (t) => {
  const { beat, verdict, pass } = follow(t, { maxStalenessMs: 2_000 });
  await beat();
  for (const expected of ["ACCEPTED", "STALE"]) {
    await pass(1_000);
    await beat({ stale: [{ hubDid: hub.did, hops: 1 }] });
    assert.deepEqual([await verdict(hub), await verdict(other)], [expected, "ACCEPTED"]);
  }
  await beat();
  assert.equal(await verdict(hub), "ACCEPTED");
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
