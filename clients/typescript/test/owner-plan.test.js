import assert from "node:assert/strict";
import { test } from "node:test";

import { Bundle, Chain, parseAddress, plan, RecoveryCode } from "hubkey/owner";
import { RevocationKind } from "hubkey/proto";

import { envelope, Hub, newKey, NOW } from "./support/hub.js";

const NOW_MS = NOW * 1000;
const HOUR_MS = 3_600_000;
const owner = await RecoveryCode.generate().key("hub");
const empty = new Chain(owner.did);
const endpoint = parseAddress("https://hub.example");

const offerOf = (key = newKey().did, current) => ({ hubDid: owner.did, key, current, endpoint });
const kinds = ({ statements }) => statements.map(({ $typeName }) => $typeName.slice(10));
const signed = async (chain, action, at = NOW_MS) =>
  chain.with((await plan(chain, action, at).sign(owner)).records);

/** A hub with one server, and that server's offers. */
async function running(terms, at = NOW_MS - HOUR_MS) {
  const key = newKey().did;
  const chain = await signed(empty, { kind: "claim", offer: offerOf(key), ...terms }, at);
  return {
    chain,
    key,
    same: offerOf(key, chain.records[0]),
    next: { ...offerOf(undefined, chain.records[0]), holdsCurrent: true },
  };
}

test("a claim is dated five minutes back, and takes its serials from the clock", () => {
  const [delegation, announcement] = plan(
    empty,
    { kind: "claim", offer: offerOf() },
    NOW_MS,
  ).statements;
  assert.equal(delegation.issuedAt, BigInt(NOW - 300));
  assert.equal(delegation.expiresAt, BigInt(NOW + 30 * 86_400));
  assert.deepEqual([delegation.serial, announcement.serial], [NOW_MS, NOW_MS + 1].map(BigInt));
  assert.equal(announcement.endpoints[0].url, endpoint.url);
});

test("the longest lifetime fits the limit with its backdating", () => {
  const claim = (days) =>
    plan(empty, { kind: "claim", offer: offerOf(), lifetimeSeconds: days * 86_400 });
  const [{ issuedAt, expiresAt }] = claim(398).statements;
  assert.equal(expiresAt - issuedAt, 398n * 86_400n);
  for (const days of [0, 399, NaN]) assert.throws(() => claim(days), /lifetimeSeconds/);
});

test("a rotation keeps the newest privileges, whichever delegation the server shows", async () => {
  const { chain, key, same, next } = await running();
  const narrowed = await signed(chain, { kind: "renew", offer: same, privileges: ["serve-hub"] });
  const [delegation, retirement] = plan(
    narrowed,
    { kind: "rotate", offer: next },
    NOW_MS,
  ).statements;
  assert.deepEqual(delegation.privileges, ["serve-hub"]);
  assert.equal(delegation.serial, BigInt(NOW_MS + 1));
  const { revokedKey, kind, revokedAt } = retirement;
  assert.deepEqual([revokedKey, kind, revokedAt], [key, RevocationKind.RETIRED, BigInt(NOW + 300)]);
});

test("a server cannot pass one ceremony off as another", async () => {
  const { chain, same, next } = await running();
  const refused = (action, why) => assert.throws(() => plan(chain, action, NOW_MS), why);
  refused({ kind: "renew", offer: next }, /a renewal keeps the key/);
  refused({ kind: "rotate", offer: same }, /already has/);
  refused({ kind: "rotate", offer: offerOf() }, /shows no delegation/);
  refused({ kind: "claim", offer: { ...offerOf(), hubDid: newKey().did } }, /offer was made to/);
});

test("a rotation needs proof of the current key, or a retired key's announced address", async () => {
  const { chain, key, next } = await running();
  const action = { kind: "rotate", offer: { ...next, holdsCurrent: false } };
  assert.throws(() => plan(chain, action, NOW_MS), /has not proved/);
  const retired = await signed(chain, { kind: "revoke", keys: [key], retireAt: NOW });
  const at = (dialled) => ({ ...action, offer: { ...action.offer, dialled } });
  for (const dialled of [undefined, parseAddress("https://other.example")]) {
    assert.throws(() => plan(retired, at(dialled), NOW_MS), /has not proved/);
  }
  assert.throws(() => plan(chain, at(endpoint), NOW_MS), /has not proved/);
  assert.deepEqual(kinds(plan(retired, at(endpoint), NOW_MS)), ["Delegation", "Revocation"]);
});

test("a server cannot pass an earlier key off as its current one", async () => {
  const { chain, next } = await running();
  const rotated = await signed(chain, { kind: "rotate", offer: next, privileges: ["serve-hub"] });
  const [repeated] = plan(rotated, { kind: "rotate", offer: next }, NOW_MS).statements;
  assert.deepEqual(repeated.privileges, ["serve-hub"]);
  const other = { kind: "rotate", offer: { ...next, key: newKey().did } };
  assert.throws(() => plan(rotated, other, NOW_MS), /has a newer delegation/);
  const revoked = await signed(rotated, { kind: "revoke", keys: [next.key] });
  assert.throws(() => plan(revoked, other, NOW_MS), /hubkeyd reset/);
  const retired = await signed(rotated, { kind: "revoke", keys: [next.key], retireAt: NOW });
  assert.deepEqual(kinds(plan(retired, other, NOW_MS)), ["Delegation", "Revocation"]);
});

test("no delegation lifts a key over a notice or a revocation", async () => {
  const { chain, key, same, next } = await running();
  const voided = chain.with((await signed(empty, { kind: "recover" })).records);
  const revoked = await signed(chain, { kind: "revoke", keys: [key] });
  for (const ended of [voided, revoked]) {
    assert.throws(() => plan(ended, { kind: "renew", offer: same }, NOW_MS), /hubkeyd reset/);
    assert.throws(() => plan(ended, { kind: "rotate", offer: next }, NOW_MS), /hubkeyd reset/);
  }
  const retired = await signed(chain, { kind: "revoke", keys: [key], retireAt: NOW + 9 });
  assert.throws(() => plan(retired, { kind: "renew", offer: same }, NOW_MS), /retired for good/);
});

test("a serial from the future stops a renewal, and a recovery passes it", async () => {
  const { chain, same } = await running({}, NOW_MS + 2 * HOUR_MS);
  assert.throws(() => plan(chain, { kind: "renew", offer: same }, NOW_MS), /over an hour ahead/);
  const offer = offerOf();
  const recovered = await signed(chain, { kind: "recover", offer });
  assert.equal(recovered.noticeSerial, NOW_MS + 2 * HOUR_MS + 2);
  assert.deepEqual(recovered.liveKeys(NOW), [offer.key]);
});

test("a recovery from paper voids an unseen serial that is ahead, and an earlier recovery", async () => {
  const { chain } = await running({}, NOW_MS + HOUR_MS - 2);
  const offer = offerOf();
  const first = await signed(empty, { kind: "recover", offer });
  assert.deepEqual(chain.with(first.records).liveKeys(NOW), [offer.key]);
  assert.equal(first.delegations[0].issuedAt, BigInt(NOW - 300));
  const second = await signed(empty, { kind: "recover" }, NOW_MS + 1000);
  assert.deepEqual(first.with(second.records).liveKeys(NOW), []);
});

test("records stay in the order of their signing, though a notice's serial is ahead", async () => {
  const offer = offerOf();
  const recovered = await signed(empty, { kind: "recover", offer });
  const { records } = await signed(recovered, { kind: "revoke", keys: [offer.key] }, NOW_MS + 5000);
  const statements = records.map(({ statement }) => statement);
  const order = ["CompromiseNotice", "Delegation", "Announcement", "Revocation"];
  assert.deepEqual(kinds({ statements }), order);
});

test("a bad offer does not hold up a recovery's endings", async () => {
  const { chain, key } = await running();
  const endings = ["CompromiseNotice", "Revocation"];
  const recover = (offer) => plan(chain, { kind: "recover", offer }, NOW_MS);
  assert.deepEqual(kinds(recover(offerOf())), [...endings, "Delegation", "Announcement"]);
  for (const offer of [offerOf(key), offerOf(owner.did)]) {
    assert.deepEqual(kinds(recover(offer)), endings);
    assert.match(recover(offer).warnings[0], /gets no delegation/);
  }
  assert.deepEqual((await signed(chain, { kind: "recover" })).endpoints, []);
});

test("a claim needs both of its keys, and a confirmation names the notice", async () => {
  const passport = await RecoveryCode.generate().key("passport");
  const chain = await signed(empty, { kind: "recover" });
  const planned = plan(chain, { kind: "confirm-recovery", passport: passport.did });
  await assert.rejects(planned.sign(owner), /needs the key of/);
  await assert.rejects(planned.sign(passport, passport), /needs the key of/);
  const [{ confirmed, statement }] = (await planned.sign(owner, passport)).records;
  assert.ok(confirmed);
  assert.equal(statement.attributes[0].value, chain.records[0].id);
});

test("a chain takes only what its DID signed", async () => {
  const [hub, passport] = [new Hub(), newKey()];
  const claim = { subject: passport.did, type: "HubOwnership", hubDid: hub.did, issuedAt: hub.now };
  const chain = await new Chain(hub.did).withEnvelopes([
    hub.delegation,
    hub.delegation,
    new Hub().delegation,
    envelope("claim", claim, passport),
    { ...hub.revoke(), signatures: hub.delegation.signatures },
  ]);
  assert.equal(chain.records.length, 1);
  assert.deepEqual(chain.liveKeys(NOW), [hub.key.did]);
  assert.equal(chain.stateOf(chain.delegations[0], NOW + 86_400), "expired");
});

test("a closed hub signs nothing more", async () => {
  const hub = new Hub();
  const notice = hub.record("compromise-notice", { serial: BigInt(Number.MAX_SAFE_INTEGER) });
  const chain = await new Chain(hub.did).withEnvelopes([notice]);
  assert.ok(chain.closed);
  assert.throws(() => plan(chain, { kind: "recover" }), /closed for good/);
});

test("a bundle file reads back, and a wrong file is not quoted", async () => {
  const { records } = (await running()).chain;
  const text = new Bundle(records).toJson();
  assert.deepEqual((await Bundle.fromJson(text)).records, records);
  const [first, second] = JSON.parse(text).records;
  assert.equal(first.signatures[0].keyid, owner.did);
  assert.equal((await Bundle.fromJson(JSON.stringify(first))).records.length, 1);
  const forged = JSON.stringify({ records: [first, { ...second, signatures: first.signatures }] });
  await assert.rejects(Bundle.fromJson(forged), /record 2: bad signature/);
  await assert.rejects(Bundle.fromJson("legend object"), {
    message: "it is not a bundle of signed records",
  });
});
