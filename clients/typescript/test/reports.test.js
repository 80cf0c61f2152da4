// What a follower reports to its server, and what it makes of the answers.

import assert from "node:assert/strict";
import { test } from "node:test";

import { create, toBinary } from "@bufbuild/protobuf";
import { Code, ConnectError, Reason } from "hubkey";
import { ReportDelegationsRequestSchema } from "hubkey/proto";

import { captureLog, outcome } from "./support/check.js";
import { follow } from "./support/follow.js";
import { Hub, idOf, NOW, proofText } from "./support/hub.js";

const [hub, other] = [new Hub(), new Hub()];
const ids = ({ delegations }) => delegations.map(idOf);

async function reporting(t, heartbeat) {
  const follower = follow(t, { hasToken: true, maxStalenessMs: Infinity });
  await follower.beat(heartbeat);
  return follower;
}

test("a delegation is reported once it passes, and again when the server says", async (t) => {
  const { requests, reports, verdict, pass } = await reporting(t);
  assert.equal(requests[0].reports, true);
  assert.equal(await verdict(other, { requiredPrivileges: ["admin"] }), "MISSING_PRIVILEGE");
  assert.deepEqual([await verdict(hub), await verdict(hub)], ["ACCEPTED", "ACCEPTED"]);
  assert.deepEqual(reports.map(ids), [[idOf(hub.delegation)]]);
  await reports[0].answer(Reason.ACCEPTED, 300);
  await pass(299_999);
  assert.equal(reports.length, 1);
  await pass(1);
  assert.equal(reports.length, 2);
});

test("the server's last word on a delegation binds, and spends no nonce", async (t) => {
  const { verifier, reports, verdict, pass } = await reporting(t);
  await verdict(hub);
  const proof = hub.proof();
  const signatures = [{ ...hub.delegation.signatures[0], keyid: "unsigned" }];
  const relabelled = proofText(hub.message(), { ...hub.delegation, signatures });
  for (const [answer, reason] of [
    [Reason.KEY_REVOKED, Reason.KEY_REVOKED],
    [Reason.STALE, Reason.STALE],
    [Reason.MALFORMED, Reason.STALE],
    [99, Reason.STALE],
  ]) {
    await reports.at(-1).answer(answer);
    const refusal = { reason, detail: "says the server" };
    await assert.rejects(verifier.verify(proof, ""), refusal);
    await assert.rejects(verifier.verify(proof, "", { receivedAt: NOW }), refusal);
    await assert.rejects(verifier.verify(relabelled, ""), refusal);
    await pass(30_000);
  }
  await reports.at(-1).answer(Reason.ACCEPTED);
  assert.equal(await outcome(verifier.verify(proof, "")), "ACCEPTED");
});

test("under report_first an acceptance counts for 60 seconds from its sending", async (t) => {
  const { reports, verdict, pass } = await reporting(t, { reportFirst: true });
  assert.deepEqual([await verdict(hub), await verdict(hub)], ["STALE", "STALE"]);
  await pass(5_000);
  await reports[0].answer(Reason.ACCEPTED, 3_600);
  await pass(54_999);
  assert.deepEqual([await verdict(hub), reports.length], ["ACCEPTED", 1]);
  await pass(1);
  assert.deepEqual([await verdict(hub), reports.length], ["STALE", 2]);
  await reports[1].answer(Reason.ACCEPTED);
  assert.equal(await verdict(hub), "ACCEPTED");
});

test("with no token it reports nothing, and report_first makes it stale", async (t) => {
  const { requests, reports, beat, verdict } = follow(t);
  await beat({ reportFirst: true });
  assert.equal(await verdict(hub), "STALE");
  await beat();
  assert.equal(await verdict(hub), "ACCEPTED");
  assert.deepEqual([requests[0].reports, reports], [false, []]);
});

test("a failed report refuses nothing, and is tried again after a pause", async (t) => {
  const log = captureLog(t);
  const { verifier, reports, verdict, pass } = await reporting(t);
  await verdict(hub);
  await reports[0].fail(new Error("down"));
  assert.deepEqual([await verdict(other), reports.length], ["ACCEPTED", 1]);
  assert.equal(verifier.state().lastError, "cannot report delegations: down");
  await pass(50);
  await reports[1].resolve({ reports: [{ reason: Reason.KEY_REVOKED }] });
  assert.deepEqual([await verdict(hub), await verdict(other)], ["ACCEPTED", "ACCEPTED"]);
  await pass(100);
  await reports[2].answer(Reason.ACCEPTED);
  assert.equal(verifier.state().lastError, undefined);
  assert.equal(log(), "hubkey: cannot report delegations: down");
});

test("a server without the call is warned of once, and asked again on a new stream", async (t) => {
  const log = captureLog(t);
  const { reports, verdict, cut, pass } = await reporting(t);
  await verdict(hub);
  for (const calls of [1, 2]) {
    await reports.at(-1).fail(new ConnectError("", Code.Unimplemented));
    await pass(9_000);
    assert.deepEqual([await verdict(other), reports.length], ["ACCEPTED", calls]);
    await cut();
    await pass(100);
  }
  assert.equal(log().match(/too old/g).length, 1);
});

test("a delegation is dropped once expired, or unused for a day", async (t) => {
  const { reports, verdict, pass } = await reporting(t);
  const [short, long] = [new Hub(), new Hub()];
  short.delegation = short.delegate(short.key.did, { expiresAt: short.now + 10n });
  long.delegation = long.delegate(long.key.did, { expiresAt: long.now + 1_000_000n });
  for (const sender of [short, long]) {
    await verdict(sender);
    await reports.at(-1).answer(Reason.ACCEPTED);
  }
  await pass(30_000);
  assert.deepEqual(ids(reports[2]), [idOf(long.delegation)]);
  await reports[2].answer(Reason.ACCEPTED);
  await pass(86_400_000);
  assert.equal(reports.length, 3);
});

for (const [limit, count, privileges] of [
  ["1,000 delegations", 1_002, []],
  ["512 KiB", 60, Array(14).fill("x".repeat(1_000))],
]) {
  test(`a call holds at most ${limit}, and the rest follow`, async (t) => {
    const { reports, verdict } = await reporting(t);
    const busy = new Hub();
    for (let i = 0; i < count; i++) {
      const fields = { privileges: ["sign-hub-messages", ...privileges] };
      busy.delegation = busy.delegate(busy.key.did, fields);
      await verdict(busy);
    }
    for (const report of reports) await report.answer(Reason.ACCEPTED);
    assert.equal(reports.length, 3);
    assert.equal(new Set(reports.flatMap(ids).map((id) => id.toString("hex"))).size, count);
    for (const { delegations } of reports) {
      const request = create(ReportDelegationsRequestSchema, { delegations });
      assert.ok(delegations.length <= 1_000);
      assert.ok(toBinary(ReportDelegationsRequestSchema, request).length <= 512 << 10);
    }
  });
}
