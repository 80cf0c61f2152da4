// Tickets, and how the owner's tools ask and tell witnesses. The servers here are scripted.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";

import { createRouterTransport } from "@connectrpc/connect";
import { Client, Code, ConnectError } from "hubkey";
import { apply, Bundle, Chain, formatInvite, learn, parseAddress } from "hubkey/owner";
import { Ticket, witnessesOf, witnessesToTell } from "hubkey/owner";
import { RecordService, RevocationService, WitnessService } from "hubkey/proto";

import { liveHub } from "./support/server.js";

const PATIENT = { patienceMs: 60_000 };
const SECRET = `hkw_${"s".repeat(43)}`;
const INVITE = `https://one.example:7420#sha256=${"A".repeat(43)}`;
const url = (name) => `https://${name}.example`;
const urls = (addresses) => addresses.map((address) => address.url);
const naming = (hub, names, fields) =>
  hub.delegate(hub.key.did, { privileges: names.map((name) => `witness:${url(name)}`), ...fields });

/** A witness that holds some records, and notes those that it is sent. */
function scripted({ holds = [], witnessed = [0], hubDid = "", enrol } = {}) {
  const received = [];
  const publish = ({ records }) => {
    received.push(...records);
    return { results: records.map(() => ({ stored: true })) };
  };
  const routes = (router) =>
    router
      .service(RecordService, { publish, getChain: () => ({ records: holds }) })
      .service(WitnessService, { enrol, pollChains: () => ({ witnessed, hubDid }) });
  return Object.assign(new Client(createRouterTransport(routes)), { received });
}

const dialling = (witnesses) => (address) => witnesses[address.host.replace(".example", "")];

test("tickets are read as people mail them, and never shown", () => {
  const line = `${SECRET}@${INVITE}`;
  const wrapped = line.replace(/.{30}(?=.{20}@|.{9}$)/g, "$&\r\n> ");
  for (const text of [line, `Here it is: "${line}"\n\n-- \nBye`, `Use ${line}.`, `> ${wrapped}`]) {
    const [ticket, ...others] = Ticket.parseAll(text);
    assert.deepEqual([formatInvite(ticket.witness), others], [INVITE, []]);
    assert.ok(!(JSON.stringify(ticket) + inspect(ticket)).includes(SECRET));
  }
  assert.equal(Ticket.parseAll(`${line}\n${SECRET}@${url("two")}\n`).length, 2);
  for (const [text, cause] of [
    ["", /copy the whole line/],
    [INVITE, /copy the whole line/],
    [`${line}\n${SECRET.slice(0, -1)}@${INVITE}`, /copy the whole line/],
    [line.slice(0, -1), /copy the whole invite/],
    [`${SECRET}@http://127.0.0.1:7420`, /no TLS/],
  ]) {
    const names = (error) => cause.test(error.message) && !error.message.includes("sss");
    assert.throws(() => Ticket.parseAll(text), names, text);
  }
});

test("a ticket enrols the witness under its invite, or says why not", async () => {
  const [ticket] = Ticket.parseAll(`${SECRET}@${INVITE}`);
  const { did } = liveHub();
  const requests = [];
  const redeem = (enrol) => ticket.redeem(did, () => scripted({ enrol }), PATIENT);
  await redeem((request) => requests.push(request) && {});
  const [{ secret, hubDid, endpoint }] = requests;
  assert.deepEqual([secret, hubDid, formatInvite(endpoint)], [SECRET, did, INVITE]);
  const refuse = () => Promise.reject(new ConnectError("no", Code.PermissionDenied));
  await assert.rejects(redeem(refuse), /unknown, expired or spent/);
  await assert.rejects(redeem(undefined), /too old to be a witness/);
});

test("a witness is never called with a token", async () => {
  const [ticket] = Ticket.parseAll(`${SECRET}@${INVITE}`);
  const withToken = () =>
    new Client(
      createRouterTransport(() => {}),
      undefined,
      { hasToken: true },
    );
  await assert.rejects(ticket.redeem(liveHub().did, withToken), /must have no token/);
});

test("an unreadable or plaintext entry is skipped, and so is any after the fourth", async () => {
  const hub = liveHub();
  const invites = ["no address", "http://127.0.0.1:1", url("a"), url("b"), url("c")];
  const privileges = ["serve-hub", ...invites.map((invite) => `witness:${invite}`)];
  const chain = await new Chain(hub.did).withEnvelopes([hub.delegate(hub.key.did, { privileges })]);
  assert.deepEqual(urls(witnessesOf(chain.delegations[0])), [url("a"), url("b")]);
});

test("a former witness is told until its last delegation has expired", async () => {
  const hub = liveHub();
  const now = Number(hub.now);
  const old = naming(hub, ["a", "b"], { expiresAt: hub.now + 10n });
  const chain = await new Chain(hub.did).withEnvelopes([old, naming(hub, ["c", "b"])]);
  assert.deepEqual(urls(witnessesToTell(chain, now + 9)), ["c", "b", "a"].map(url));
  assert.deepEqual(urls(witnessesToTell(chain, now + 10)), ["c", "b"].map(url));
  assert.deepEqual(urls(witnessesToTell(chain, now + 86_400)), ["c", "b", "a"].map(url));
});

test("one witness leads to the others, and only by the owner's signature", async () => {
  const [hub, stranger] = [liveHub(), liveHub()];
  const dial = dialling({
    a: scripted({ holds: [naming(hub, ["a", "b", "down"]), naming(stranger, ["lure"])] }),
    b: scripted({ holds: [naming(hub, ["c"])] }),
    c: scripted({ holds: [hub.revoke()] }),
  });
  const witnesses = [parseAddress(url("a"))];
  const lesson = await learn(new Chain(hub.did), [], { dial, witnesses, ...PATIENT });
  assert.equal(lesson.chain.keyEnd(hub.key.did), -Infinity);
  assert.deepEqual(urls(lesson.silentWitnesses), [url("down")]);
});

test("an ending goes to every witness, directly and first in the server's deliveries", async () => {
  const hub = liveHub();
  const delegations = [naming(hub, ["former", "own"]), naming(hub, ["good", "down"])];
  const chain = await new Chain(hub.did).withEnvelopes(delegations);
  const bundle = new Bundle((await new Chain(hub.did).withEnvelopes([hub.revoke()])).records);
  const witnesses = {
    good: scripted(),
    former: scripted({ witnessed: [] }),
    own: scripted({ hubDid: hub.did }),
  };
  let deliverTo;
  const revoke = (request) => (({ deliverTo } = request), {});
  const server = new Client(
    createRouterTransport((router) => router.service(RevocationService, { revoke })),
  );
  const answers = {};
  const { error, warnings } = await apply(chain, bundle, {
    server,
    peers: ["peer", "good"].map((name) => ({ address: parseAddress(url(name)) })),
    dial: dialling(witnesses),
    onWitness: ({ host }, answer) => (answers[host] = answer.name ?? answer),
    ...PATIENT,
  });
  assert.equal(error, undefined);
  assert.deepEqual(urls(deliverTo), ["good", "down", "former", "own", "peer"].map(url));
  assert.deepEqual(answers, {
    "good.example": "confirmed",
    "down.example": "Error",
    "former.example": "stored",
    "own.example": "stored",
  });
  for (const { received } of Object.values(witnesses)) assert.equal(received.length, 1);
  assert.equal(warnings.length, 3);
  assert.match(warnings.join(), /down.example has not confirmed/);
});
