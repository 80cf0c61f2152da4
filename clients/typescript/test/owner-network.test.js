// The ceremonies against real servers, and against scripted ones that lie or stall.

import assert from "node:assert/strict";
import { test } from "node:test";

import { createRouterTransport } from "@connectrpc/connect";
import { Client, Code, ConnectError } from "hubkey";
import { apply, Chain, learn, parseAddress, plan, RecoveryCode, requestOffer } from "hubkey/owner";
import { CertificateService, HubService, RecordService } from "hubkey/proto";

import { eventually, outcome } from "./support/check.js";
import { AUDIENCE as audience, envelope, Hub, newKey } from "./support/hub.js";
import { startServer } from "./support/server.js";

const PATIENT = { patienceMs: 60_000 };
const address = parseAddress("127.0.0.1:1");
const scripted = (service, methods) =>
  new Client(createRouterTransport((router) => router.service(service, methods)));

test("a hub is claimed, renewed, rotated and recovered", async (t) => {
  const servers = await Promise.all(
    [0, 1, 2].map(() => startServer(t, "--unknown-hubs", "accept")),
  );
  const [old, fresh, verifier] = servers.map((server) => server.client());
  const owner = await RecoveryCode.generate().key("hub");
  // With no client, so that only the hub's server can deliver.
  const peers = [{ address: parseAddress(servers[2].invite) }];
  const perform = async (server, offerKind, kind) => {
    const { chain } = await learn(new Chain(owner.did), [server, verifier], PATIENT);
    const offer = await requestOffer(server, offerKind, owner.did, PATIENT);
    const bundle = await plan(chain, { kind, offer }).sign(owner);
    const done = { error: undefined, warnings: [], delivers: true };
    assert.deepEqual(await apply(chain, bundle, { server, peers, ...PATIENT }), done);
    assert.deepEqual(await apply(chain, bundle, { server, peers, ...PATIENT }), done);
    return offer.key;
  };
  const verdict = async (sender) =>
    outcome(verifier.verify((await sender.sign("", { audience })).proof, "", { audience }));

  const first = await perform(old, "claim", "claim");
  assert.equal(await perform(old, "renewal", "renew"), first);
  assert.notEqual(await perform(old, "rotation", "rotate"), first);
  assert.equal(await verdict(old), "ACCEPTED");
  await perform(fresh, "recovery", "recover");
  await eventually(() => verdict(old), "KEY_REVOKED");
  assert.equal(await verdict(fresh), "ACCEPTED");
});

test("showing a delegation does not prove its key", async () => {
  const [hub, next] = [new Hub(), newKey()];
  const offering =
    (key) =>
    ({ challenge }) => ({
      offer: {
        possession: envelope("key-possession", { hubDid: hub.did, key: key.did, challenge }, key),
        currentDelegation: hub.delegation,
        endpoint: { url: "https://hub.example" },
        serverTime: BigInt(Math.floor(Date.now() / 1000)),
      },
    });
  for (const key of [hub.key, next]) {
    const methods = { prepareRotation: offering(next), prepareRenewal: offering(key) };
    const server = scripted(CertificateService, methods);
    const { holdsCurrent } = await requestOffer(server, "rotation", hub.did, PATIENT);
    assert.equal(holdsCurrent, key === hub.key);
  }
});

test("an offer must prove its key, for this hub, this challenge and this time", async () => {
  const [hubDid, key] = [newKey().did, newKey()];
  const ask = ({ signer = key, skew = 0, ...fields }) => {
    const prepareClaim = ({ challenge }) => ({
      offer: {
        possession: envelope(
          "key-possession",
          { hubDid, key: key.did, challenge, ...fields },
          signer,
        ),
        endpoint: { url: "https://hub.example" },
        serverTime: BigInt(Math.floor(Date.now() / 1000) + skew),
      },
    });
    return requestOffer(scripted(HubService, { prepareClaim }), "claim", hubDid, PATIENT);
  };
  assert.equal((await ask({})).key, key.did);
  await assert.rejects(ask({ signer: newKey() }), /not signed by/);
  await assert.rejects(ask({ hubDid: newKey().did }), /it is for did:key/);
  await assert.rejects(ask({ challenge: new Uint8Array(32) }), /another challenge/);
  for (const skew of [-400, 400, 1e15]) await assert.rejects(ask({ skew }), /5 minutes off/);
});

test("a server that pages for ever cannot hold learning up, or take back what it gave", async () => {
  const hub = new Hub();
  const stop = new AbortController();
  let pages = 0;
  const getChain = () => {
    if (++pages === 3) stop.abort();
    return { records: [hub.delegation, { payloadType: "rubbish" }], nextPageToken: "more" };
  };
  const servers = [scripted(RecordService, { getChain })];
  const { chain, failures } = await learn(new Chain(hub.did), servers, {
    ...PATIENT,
    signal: stop.signal,
  });
  assert.equal(chain.records.length, 1);
  assert.match(failures[0].message, /the wait was ended/);
});

test("peers get the notice while the server stalls, and never a grant that it refused", async () => {
  const owner = await RecoveryCode.generate().key("hub");
  const chain = new Chain(owner.did);
  const offer = { hubDid: owner.did, key: newKey().did, endpoint: address };
  const bundle = await plan(chain, { kind: "recover", offer }).sign(owner);

  const received = [];
  const publish = ({ records }) => {
    const deferred = received.push(records.map(({ payloadType }) => payloadType)) === 1;
    return { results: records.map(() => ({ stored: !deferred, deferred })) };
  };
  let onPeer;
  const confirmed = new Promise((resolve) => (onPeer = (_, error) => resolve(error)));
  const getIdentity = async () => {
    await confirmed;
    throw new ConnectError("down", Code.Unavailable);
  };
  const server = scripted(HubService, { getIdentity });
  const peers = [{ address, client: scripted(RecordService, { publish }) }];

  const { error, delivers } = await apply(chain, bundle, { server, peers, onPeer, ...PATIENT });
  assert.deepEqual([error.code, delivers, await confirmed], [Code.Unavailable, false, undefined]);
  const notice = ["application/vnd.hubkey.compromise-notice.v1+protobuf"];
  assert.deepEqual(received, [notice, notice]);
});
