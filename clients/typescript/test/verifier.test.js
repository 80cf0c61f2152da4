import assert from "node:assert/strict";
import { test } from "node:test";

import { LocalVerifier, MemoryReplayStore, Reason } from "hubkey";

import { captureLog, outcome } from "./support/check.js";
import { AUDIENCE, Hub, idOf, newKey, NOW, sha256 } from "./support/hub.js";

function setUp(options) {
  const [hub, time] = [new Hub(), { now: NOW }];
  const defaults = { audience: AUDIENCE, trustedHubs: [hub.did], clock: () => time.now * 1000 };
  const verifier = new LocalVerifier({ ...defaults, ...options });
  const verdict = (proof, expect) => outcome(verifier.verify(proof, "", expect));
  return { hub, time, verifier, verdict };
}

test("an accepted message gives the facts about its sender", async () => {
  const { hub, verifier } = setUp();
  const passport = newKey();
  assert.equal(await verifier.addRecords([hub.ownedBy(passport), hub.message()]), 1);
  const nonce = Buffer.alloc(16);
  assert.deepEqual(await verifier.verify(hub.proof("hi", { nonce }), "hi"), {
    hubDid: hub.did,
    key: hub.key.did,
    privileges: ["serve-hub", "sign-hub-messages"],
    delegationExpiresAt: NOW + 86_400,
    messageId: idOf(hub.message("hi", { nonce })).toString("hex"),
    owners: [passport.did],
  });
});

test("a body is bytes, text or a digest, and never a parsed value", async () => {
  const { hub, verifier } = setUp();
  const bytes = new TextEncoder().encode("é");
  for (const body of ["é", bytes, bytes.buffer, { sha256: sha256("é") }]) {
    assert.equal(await outcome(verifier.verify(hub.proof("é"), body)), "ACCEPTED");
  }
  for (const body of [undefined, null, { apples: 3 }, { sha256: "ab".repeat(16) }]) {
    await assert.rejects(verifier.verify(hub.proof(), body), /NoVerdictError: .*no parsed value/);
  }
});

test("a valid hub is trusted only by the allow-list, by name or by its owner", async () => {
  const { hub, verifier, verdict } = setUp();
  const [stranger, passport] = [new Hub(), newKey()];
  await verifier.addRecords([stranger.ownedBy(passport)]);
  assert.equal(await verdict(hub.proof()), "ACCEPTED");
  assert.equal(await verdict(stranger.proof()), "UNTRUSTED");
  assert.equal(await verdict(stranger.proof(), { expectedHub: "" }), "UNTRUSTED");
  assert.equal(await verdict(stranger.proof(), { expectedHub: stranger.did }), "ACCEPTED");
  assert.equal(await verdict(stranger.proof(), { ownerPassport: passport.did }), "ACCEPTED");
  assert.equal(await verdict(hub.proof(), { ownerPassport: passport.did }), "OWNERSHIP_UNPROVEN");
});

test("a cached delegation is judged anew each time, and callers cannot alter it", async () => {
  const { hub, time, verifier, verdict } = setUp();
  (await verifier.verify(hub.proof(), "")).privileges.push("admin");
  assert.equal(await verdict(hub.proof(), { requiredPrivileges: ["admin"] }), "MISSING_PRIVILEGE");
  time.now += 86_400;
  assert.equal(await verdict(hub.proof()), "DELEGATION_EXPIRED");
  await verifier.addRecords([hub.revoke()]);
  assert.equal(await verdict(hub.proof()), "KEY_REVOKED");
});

test("a refusal carries its reason, and the sender's text as plain text", async () => {
  const { hub, verifier } = setUp();
  await assert.rejects(verifier.verify(hub.proof("", { audience: "a\x1b\n\u202e" }), ""), {
    name: "RefusedError",
    reason: Reason.WRONG_AUDIENCE,
    detail: String.raw`the message's audience is "a\u001b\n\u{202e}", not "the receiver"`,
  });
});

test("a verifier that had to turn a fact away is stale for good", async () => {
  const { hub, verifier, verdict } = setUp({ maxFacts: 1 });
  const revocation = hub.revoke(newKey().did);
  await verifier.addRecords([revocation, revocation, hub.delegation]);
  assert.equal(await verdict(hub.proof()), "ACCEPTED");
  await verifier.addRecords([hub.revoke()]);
  assert.equal(await verdict(hub.proof()), "STALE");
});

test("bad settings are named, and a broken clock gives no verdict", async () => {
  assert.throws(() => setUp({ trustedHubs: ["did:web:a.test"] }), /trustedHubs: .*"web"/);
  assert.throws(() => setUp({ maxFacts: NaN }), /maxFacts/);
  assert.throws(() => setUp({ follow: {} }), /follow.client/);
  assert.throws(() => setUp({ follow: { did: [] } }), /"did" is not an option/);
  assert.throws(() => setUp({ expectedHub: newKey().did }), /"expectedHub" is not an option/);
  assert.throws(() => setUp({ replayStore: {} }), /replayStore/);
  assert.throws(() => setUp({ follow: { maxStalenessMs: 0 } }), /maxStalenessMs/);
  assert.throws(() => new MemoryReplayStore(0), /capacity/);
  const { hub, verdict } = setUp({ clock: () => NaN });
  assert.equal(await verdict(hub.proof()), "no verdict");
});

test("of many copies at once, one is accepted", async () => {
  const { hub, verdict } = setUp();
  const verdicts = await Promise.all(
    Array(20)
      .fill(hub.proof())
      .map((proof) => verdict(proof)),
  );
  assert.deepEqual(verdicts.sort(), ["ACCEPTED", ...Array(19).fill("REPLAYED")]);
});

test("a full replay store gives no verdict, and frees only expired nonces", async () => {
  const { hub, time, verdict } = setUp({ replayStore: new MemoryReplayStore(1) });
  const [first, second] = [hub.proof("", { expiresAt: hub.now + 1n }), hub.proof()];
  assert.equal(await verdict(first), "ACCEPTED");
  time.now = NOW + 60;
  assert.equal(await verdict(second), "no verdict");
  assert.equal(await verdict(first), "REPLAYED");
  time.now = NOW + 61;
  assert.equal(await verdict(first), "MESSAGE_EXPIRED");
  assert.equal(await verdict(second), "ACCEPTED");
});

test("setting the clock back revives no spent nonce", async () => {
  const { hub, time, verdict } = setUp();
  const proof = hub.proof("", { expiresAt: hub.now + 1n });
  assert.equal(await verdict(proof), "ACCEPTED");
  time.now = NOW + 100;
  assert.equal(await verdict(hub.proof()), "ACCEPTED");
  time.now = NOW;
  assert.equal(await verdict(proof), "no verdict");
  assert.equal(await verdict(hub.proof()), "ACCEPTED");
});

test("the caller's own store decides, and any doubt about it fails closed", async () => {
  const replayStore = { spend() {} };
  const { hub, time, verdict } = setUp({ replayStore });
  const proof = hub.proof("", { nonce: Buffer.alloc(16, 0xab) });
  const calls = [];
  for (const [answer, expected] of [
    [() => true, "ACCEPTED"],
    [() => false, "REPLAYED"],
    [() => "OK", "no verdict"],
    [() => Promise.reject(new Error("down")), "no verdict"],
    [() => Boolean((time.now += 660)), "MESSAGE_EXPIRED"],
  ]) {
    replayStore.spend = async (...call) => (calls.push(call), answer());
    assert.equal(await verdict(proof), expected);
  }
  const nonce = { hubDid: hub.did, value: "ab".repeat(16), keepUntil: NOW + 660 };
  assert.deepEqual(calls, Array(5).fill([nonce, NOW]));
});

test("a list of expected hubs trusts those, and lets in no other", async () => {
  const { hub, verdict } = setUp();
  const [one, other] = [new Hub(), new Hub()];
  const expect = { expectedHubs: [one.did, other.did] };
  assert.equal(await verdict(one.proof(), expect), "ACCEPTED");
  assert.equal(await verdict(other.proof(), expect), "ACCEPTED");
  assert.equal(await verdict(hub.proof("", { hubDid: one.did }), expect), "DELEGATION_MISMATCH");
  assert.equal(await verdict("hk1.", expect), "MALFORMED");
  const proof = hub.proof();
  assert.equal(await verdict(proof, expect), "WRONG_HUB");
  assert.equal(await verdict(proof, { ...expect, expectedHub: hub.did }), "no verdict");
  assert.equal(await verdict(proof), "ACCEPTED");
});

test("a deny-list beats every kind of trust, and spends no nonce", async () => {
  const [hub, passport, replayStore] = [new Hub(), newKey(), new MemoryReplayStore()];
  const trusting = { trustedHubs: [hub.did], acceptUnknownHubs: true, replayStore };
  const [blocking, open] = [setUp({ ...trusting, blockedHubs: [hub.did] }), setUp(trusting)];
  await blocking.verifier.addRecords([hub.ownedBy(passport)]);
  const proof = hub.proof();
  for (const trust of [
    {},
    { expectedHub: hub.did },
    { expectedHubs: [hub.did] },
    { ownerPassport: passport.did },
  ]) {
    assert.equal(await blocking.verdict(proof, trust), "BLOCKED");
    assert.equal(await open.verdict(proof, { ...trust, blockedHubs: [hub.did] }), "BLOCKED");
  }
  assert.equal(await open.verdict(proof, { blockedHubs: [] }), "ACCEPTED");
});

test("a stray option that is no expectation is warned of once", async (t) => {
  const [{ hub, verdict }, log] = [setUp(), captureLog(t)];
  assert.equal(await verdict(hub.proof(), { row: 1 }), "ACCEPTED");
  assert.equal(await verdict(hub.proof(), { row: 2 }), "ACCEPTED");
  assert.match(log(), /^hubkey: "row" is not an option[^\n]*$/);
});
