// Signing a schedule, its file, and where its future entries may go.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";

import { createRouterTransport } from "@connectrpc/connect";
import { Client, connect } from "hubkey";
import { apply, Bundle, Chain, checkWitness, parseAddress, plan } from "hubkey/owner";
import { RecoveryCode, requestOffer, scheduleOf, Ticket, witnessesToTell } from "hubkey/owner";
import { CertificateService, HubService, RecordService, WitnessService } from "hubkey/proto";

import { eventually } from "./support/check.js";
import { newKey } from "./support/hub.js";
import { startServer } from "./support/server.js";

const DAY = 86_400;
const PATIENT = { patienceMs: 60_000 };
const [HOME, ONE, TWO] = ["home", "one", "two"].map((name) =>
  parseAddress(`https://${name}.example`),
);
const owner = await RecoveryCode.generate().key("hub");
const empty = new Chain(owner.did);
const offer = (current) => ({
  hubDid: owner.did,
  key: newKey().did,
  endpoint: HOME,
  holdsCurrent: true,
  current,
});
const sign = (chain, action, daysAgo = 0) =>
  plan(chain, { offer: offer(), ...action }, Date.now() - daysAgo * DAY * 1000).sign(owner);
const claim = (daysAgo) =>
  sign(empty, { kind: "claim", witnesses: [ONE, TWO], scheduleSeconds: 10 * DAY }, daysAgo);

/** A server that plays any part, and notes the schedules and the grants that it is sent. */
function scripted({ witnessed = true, endsAt, delegation } = {}) {
  const got = { schedules: [], grants: [] };
  const install = ({ grant }) => got.grants.push(grant.records) && {};
  const getIdentity = () => ({ serverTime: BigInt(Math.floor(Date.now() / 1000)), delegation });
  const routes = (router) =>
    router
      .service(HubService, { getIdentity, claim: install })
      .service(CertificateService, { commitRotation: install })
      .service(RecordService, {
        publish: ({ records }) => ({ results: records.map(() => ({ stored: true })) }),
      })
      .service(WitnessService, {
        pollChains: () => ({ witnessed: [0] }),
        getSchedule: () => ({ witnessed, endsAt }),
        putSchedule: ({ schedule }) => got.schedules.push(schedule) && {},
      });
  return Object.assign(new Client(createRouterTransport(routes)), got);
}

const dialling = (one, two) => (witness) => (witness.url === ONE.url ? one : two);

test("a bundle shows no future entry, except in the schedule's own file", async () => {
  const bundle = await claim();
  const { schedule } = JSON.parse(bundle.toScheduleJson());
  assert.equal(Buffer.from(schedule.earlierSignatures, "base64").length, 27 * 64);
  const plain = new Bundle(bundle.records);
  assert.equal(plain.toScheduleJson(), undefined);
  assert.equal(bundle.records.length, 2);
  assert.equal(bundle.toJson(), plain.toJson());
  assert.deepEqual(structuredClone(bundle), structuredClone(plain));
  const all = { depth: null, showHidden: true };
  assert.equal(inspect(bundle, all), inspect(plain, all));
  assert.equal(bundle.with([]).toScheduleJson(), bundle.toScheduleJson());
});

test("a schedule's file is read whole, and never as a bundle", async () => {
  const [text, other] = [(await claim()).toScheduleJson(), (await claim()).toScheduleJson()];
  assert.equal((await Bundle.fromScheduleJson(text)).toScheduleJson(), text);
  await assert.rejects(Bundle.fromJson(text), /is a schedule, which is secret/);
  await assert.rejects(Bundle.fromText(`> ${text}`), /is a schedule, which is secret/);

  const file = JSON.parse(text);
  const signatures = Buffer.from(file.schedule.earlierSignatures, "base64");
  const having = (bytes) => ({
    schedule: { ...file.schedule, earlierSignatures: bytes.toString("base64") },
  });
  for (const [change, cause] of [
    [{ format: "hubkey-schedule/2" }, /not a whole hubkey-schedule\/1 file/],
    [{ records: JSON.parse(other).records }, /do not begin its schedule/],
    [{ schedule: { last: file.records[0] } }, /no schedule's last/],
    [having(signatures.subarray(1)), /whole entries/],
    [having(signatures.subarray(0, -64)), /bad signature/],
  ]) {
    await assert.rejects(Bundle.fromScheduleJson(JSON.stringify({ ...file, ...change })), cause);
  }
  await assert.rejects(Bundle.fromScheduleJson(text.slice(0, -9)), /not a whole/);
});

test("a running schedule counts as unexpired, though its known entry has expired", async () => {
  const chain = empty.with((await claim(3)).records);
  const [entry] = chain.delegations;
  const later = chain.with((await sign(chain, { kind: "claim", witnesses: [TWO] })).records);
  const [now, { end }] = [Math.floor(Date.now() / 1000), scheduleOf(entry)];
  assert.equal(chain.stateOf(entry, now), "expired");
  assert.deepEqual([chain.liveKeys(end - 1), chain.liveKeys(end)], [[entry.delegatedTo], []]);
  assert.deepEqual(witnessesToTell(later, end - 1), [TWO, ONE]);
  assert.deepEqual(witnessesToTell(later, end), [TWO]);
});

test("the entry that is current is installed, once a witness holds the schedule", async () => {
  const [bundle, server, one] = [await claim(3), scripted(), scripted()];
  const refused = await apply(empty, bundle, { server, dial: dialling(), ...PATIENT });
  assert.match(refused.error.message, /no witness holds the schedule/);
  assert.deepEqual([server.grants, refused.lackingSchedule], [[], [ONE, TWO]]);

  const outcome = await apply(empty, bundle, { server, dial: dialling(one), ...PATIENT });
  assert.deepEqual([outcome.error, outcome.lackingSchedule], [undefined, [TWO]]);
  assert.match(outcome.warnings.join(), /two.example has not confirmed the schedule/);
  assert.deepEqual([one.schedules.length, server.schedules.length], [1, 0]);
  const { delegations } = await empty.withEnvelopes(server.grants[0]);
  assert.deepEqual(
    delegations.map(({ expiresAt }) => expiresAt),
    [bundle.records[0].statement.expiresAt + BigInt(3 * DAY)],
  );
});

test("without the future entries, a witness or the server must have the schedule already", async () => {
  const bundle = new Bundle((await claim()).records);
  const [{ statement, envelope }] = bundle.records;
  const errorWith = async (server, witness) =>
    (await apply(empty, bundle, { server, dial: dialling(witness), ...PATIENT })).error;
  const endsAt = BigInt(scheduleOf(statement).end);
  assert.ok(await errorWith(scripted(), scripted({ endsAt: endsAt - 1n })));
  assert.ok(await errorWith(scripted({ delegation: (await claim()).records[0].envelope })));
  assert.equal(await errorWith(scripted(), scripted({ endsAt })), undefined);
  assert.equal(await errorWith(scripted({ delegation: envelope })), undefined);
});

test("the hub's own server gets no schedule, whatever it is called", async () => {
  const first = await claim();
  const known = empty.with(first.records);
  const moved = known.with((await sign(known, { kind: "announce", endpoints: [ONE] })).records);
  const bundle = await sign(moved, { kind: "rotate", offer: offer(first.records[0]) });
  const [announced, unannounced] = [scripted(), scripted({ witnessed: false })];
  const dial = dialling(announced, unannounced);
  const { error } = await apply(moved, bundle, { server: announced, dial, ...PATIENT });
  assert.match(error.message, /no witness holds/);
  assert.deepEqual([announced.schedules, unannounced.schedules], [[], []]);
});

test("a recovery is installed with no witness in reach, and says what that costs", async () => {
  const [known, server] = [empty.with((await claim(3)).records), scripted()];
  const bundle = await sign(known, { kind: "recover" });
  const { error, warnings } = await apply(known, bundle, { server, dial: dialling(), ...PATIENT });
  assert.deepEqual([error, server.grants.length], [undefined, 1]);
  assert.match(warnings.at(-1), /the server stops signing when this entry expires/);
});

test("a bundle for a server that turns out to be stolen goes nowhere", async () => {
  const first = await claim(3);
  const known = empty.with(first.records);
  const recovered = known.with(
    (await sign(known, { kind: "recover", offer: undefined }, 1)).records,
  );
  for (const noSchedule of [true, false]) {
    // Its signer has not heard of the recovery, and its serial is above the notice's.
    const action = { kind: "rotate", offer: offer(first.records[0]), noSchedule };
    const [bundle, server, one] = [await sign(known, action), scripted(), scripted()];
    const { error } = await apply(recovered, bundle, { server, dial: dialling(one), ...PATIENT });
    assert.match(error.message, /was declared compromised/);
    assert.deepEqual([server.grants, one.schedules], [[], []]);
  }
});

test("a key that was signed for twice gets no schedule", async () => {
  const action = { kind: "claim", offer: offer(), witnesses: [ONE] };
  const known = empty.with((await sign(empty, action, 1)).records);
  const bundle = await sign(empty, { ...action, scheduleSeconds: 10 * DAY });
  const [server, one] = [scripted(), scripted()];
  const { error } = await apply(known, bundle, { server, dial: dialling(one), ...PATIENT });
  assert.match(error.message, /delegated to twice/);
  assert.deepEqual([server.grants, one.schedules], [[], []]);
});

test("a program that knows nothing of schedules rotates a hub that is on one", async (t) => {
  const [home, witness] = await Promise.all([startServer(t), startServer(t, "--tls")]);
  const server = home.client();
  const { secret } = await witness.client().rpc.witness.createTicket({});
  const [ticket] = Ticket.parseAll(`${secret}@${witness.invite}`);
  const fault = async () => (await checkWitness(ticket.witness, owner.did, PATIENT))?.name;
  assert.equal(await fault(), "UnsafeError");
  await ticket.redeem(owner.did, () => connect(witness.invite, { timeoutMs: 60_000 }), PATIENT);
  assert.equal(await fault(), undefined);

  const perform = async (chain, kind, action) => {
    const offer = await requestOffer(server, kind, owner.did, PATIENT);
    const bundle = await plan(chain, { ...action, offer }).sign(owner);
    const { error, lackingSchedule } = await apply(chain, bundle, { server, ...PATIENT });
    assert.deepEqual([error, lackingSchedule], [undefined, undefined]);
    return chain.with(bundle.records);
  };
  const terms = { witnesses: [ticket.witness], scheduleSeconds: 600, lifetimeSeconds: 30 };
  const claimed = await perform(empty, "claim", { kind: "claim", ...terms });
  const [first] = (await perform(claimed, "rotation", { kind: "rotate" })).delegations;
  const hasNext = async () => {
    const { delegation } = (await server.rpc.hub.getStatus({})).certificate;
    return delegation.delegatedTo === first.delegatedTo && delegation.expiresAt > first.expiresAt;
  };
  await eventually(hasNext, true);
});
