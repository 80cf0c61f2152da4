// The client and the follower against the real server.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import express from "express";
import { Code, connect, connectFromEnvironment, guardExpress, LocalVerifier } from "hubkey";
import { Reason, signRequest } from "hubkey";
import { parseAddress } from "hubkey/owner";
import { RevocationKind } from "hubkey/proto";

import { eventually, listen, outcome, setEnvironment } from "./support/check.js";
import { AUDIENCE as audience } from "./support/hub.js";
import { liveHub, offeredKey, startServer, temporaryDirectory } from "./support/server.js";

test("a claimed server", async (t) => {
  const server = await startServer(t);
  const { hub, key } = await server.claim();
  const [admin, signer, client] = ["admin", "sign", "verify"].map((role) => server.client(role));
  const sign = async (body) => (await signer.sign(body, { audience })).proof;

  await t.test("signs a body beyond gRPC's size limit, and accepts it once", async () => {
    const [body, expect] = [randomBytes(5 << 20), { audience, purpose: "upload" }];
    const signed = await signer.sign(body, { ...expect, lifetimeSeconds: 3_600 });
    assert.ok(signed.expiresAt > Number(hub.now) + 3_000);
    const sender = await client.verify(signed.proof, body, expect);
    assert.deepEqual(
      [sender.hubDid, sender.key, sender.messageId],
      [hub.did, key, signed.messageId],
    );
    await assert.rejects(client.verify(signed.proof, body, expect), { reason: Reason.REPLAYED });

    const local = new LocalVerifier({ trustedHubs: [hub.did] });
    assert.deepEqual(await local.verify(signed.proof, body, expect), sender);
  });

  await t.test("gives no verdict to the wrong token", async () => {
    const proof = await sign("");
    const failure = (code) => ({ name: "NoVerdictError", code });
    await assert.rejects(signer.verify(proof, ""), failure(Code.PermissionDenied));
    await assert.rejects(connect(server.url).verify(proof, ""), failure(Code.Unauthenticated));
  });

  await t.test("judges a batch in order", async () => {
    const item = { proof: await sign("a"), body: "a", audience };
    await assert.rejects(client.verifyBatch([item, { ...item, expectedHub: "x" }]), /items\[1\]/);
    const verdicts = await client.verifyBatch([{ ...item, body: "b" }, item, item]);
    assert.deepEqual(
      verdicts.map((verdict) => (verdict.accepted ? verdict.message.key : verdict.refusal.reason)),
      [Reason.BODY_MISMATCH, key, Reason.REPLAYED],
    );
  });

  await t.test("keeps a batch's order when its lists rule some senders out", async () => {
    const item = { ...(await signer.sign("a", { audience })), body: "a", audience };
    const [blocked, unlisted] = [{ blockedHubs: [hub.did] }, { expectedHubs: [key] }];
    const batch = [blocked, { expectedHubs: [key, hub.did] }, unlisted, {}, blocked];
    const verdicts = await client.verifyBatch(batch.map((lists) => ({ ...item, ...lists })));
    assert.deepEqual(
      verdicts.map((verdict) => verdict.refusal?.reason),
      [Reason.BLOCKED, undefined, Reason.WRONG_HUB, Reason.REPLAYED, Reason.BLOCKED],
    );
    assert.equal(await outcome(client.verify(item.proof, "a", blocked)), "BLOCKED");
    assert.equal((await client.verifyBatch([{ ...item, ...blocked }])).length, 1);
  });

  await t.test("is found through the environment, and a replaced token is picked up", async (t) => {
    const file = join(temporaryDirectory(t), "token");
    setEnvironment(t, { HUBKEY_SERVER: server.invite, HUBKEY_TOKEN_FILE: file });
    writeFileSync(file, "hkt_old");
    const calling = connectFromEnvironment({ timeoutMs: 60_000 });
    const proof = await sign("");
    await assert.rejects(calling.verify(proof, "", { audience }), { code: Code.Unauthenticated });
    writeFileSync(file, `\ufeff${server.file("verify.token").trim()}\r\n`);
    assert.equal(await outcome(calling.verify(proof, "", { audience })), "ACCEPTED");
  });

  await t.test("rotates its key", async () => {
    const old = await sign("");
    const next = offeredKey(await admin.prepareRotation(randomBytes(32)));
    const records = [hub.delegate(next), hub.revoke(key, RevocationKind.RETIRED)];
    const { certificate } = await admin.commitRotation({ records });
    assert.equal(certificate.delegation.delegatedTo, next);
    assert.equal(await outcome(client.verify(old, "", { audience })), "KEY_REVOKED");
    assert.equal((await client.verify(await sign(""), "", { audience })).key, next);
    const { keys } = await connect(server.url).resolve(hub.did);
    assert.deepEqual(
      keys.map(({ delegation }) => delegation.delegatedTo),
      [next],
    );
  });

  await t.test("stands behind an HTTP guard, which refuses once it is down", async (t) => {
    const app = express().use(guardExpress(client, { audience }), (_, response) => response.end());
    const url = `http://127.0.0.1:${await listen(t, createServer(app))}/a%2fb?c`;
    const signed = () => signRequest(signer, new Request(url), { audience });
    const [first, second] = [await signed(), await signed()];
    assert.equal((await fetch(first)).status, 200);
    await server.stop();
    assert.equal((await fetch(second)).status, 503);
  });
});

test("TLS trusts the invite's pin or the given certificate, and nothing else", async (t) => {
  const [server, other] = await Promise.all([startServer(t, "--tls"), startServer(t, "--tls")]);
  const [ca, otherCa] = [server.file("tls.crt"), other.file("tls.crt")];
  const status = (address, options) =>
    connect(address, { token: server.file("verify.token"), ...options }).rpc.hub.getStatus({});

  assert.ok((await status(server.invite)).version);
  assert.ok((await status(server.invite, { ca: otherCa })).version);
  assert.ok((await status(server.url, { ca })).version);
  assert.ok((await status(server.url.replace("127.0.0.1", "localhost"), { ca })).version);
  await assert.rejects(status(server.url), /self-signed/);
  await assert.rejects(status(server.url, { ca: otherCa }), /self-signed|signature/);
  const wrongPin = server.url + new URL(other.invite).hash;
  await assert.rejects(status(wrongPin), { code: Code.Unavailable, message: /match the pin/ });
  await assert.rejects(status(wrongPin, { ca }), /match the pin/);
});

test("a follower learns of revocations, goes stale when cut off, and resumes", async (t) => {
  const server = await startServer(t, "--tls");
  const [before, during, after, honest] = Array.from({ length: 4 }, liveHub);
  const admin = server.client();
  const revoke = (hub) => admin.rpc.revocation.revoke({ records: [hub.revoke()] });
  await revoke(before);

  let skipped = 0;
  const verifier = new LocalVerifier({
    audience,
    acceptUnknownHubs: true,
    follow: { client: connect(server.invite) },
    clock: () => Date.now() + skipped,
  });
  t.after(() => verifier.close());
  const verdict = (hub) => outcome(verifier.verify(hub.proof(), ""));
  await verifier.ready(90_000);
  assert.deepEqual([await verdict(before), await verdict(during)], ["KEY_REVOKED", "ACCEPTED"]);
  await revoke(during);
  await eventually(() => verdict(during), "KEY_REVOKED");

  await server.stop();
  await assert.rejects(admin.resolve(honest.did));
  skipped = 60_000;
  await eventually(() => verdict(honest), "STALE");

  await server.start();
  await revoke(after);
  await eventually(() => verdict(after), "KEY_REVOKED");
  await eventually(() => verdict(honest), "ACCEPTED");
});

test("a notice that only a witness was told of reaches a follower", async (t) => {
  const [witness, server] = await Promise.all([
    startServer(t, "--tls"),
    startServer(t, "--allow-private-endpoints"),
  ]);
  const [hub, { rpc }] = [liveHub(), witness.client()];
  const { url, pin: tlsPin } = parseAddress(witness.invite);
  const { secret } = await rpc.witness.createTicket({});
  await rpc.witness.enrol({ secret, hubDid: hub.did, endpoint: { url, tlsPin } });
  const privileges = ["sign-hub-messages", `witness:${witness.invite}`];
  hub.delegation = hub.delegate(hub.key.did, { privileges });

  // The follower starts with a token that has since been replaced.
  const file = join(temporaryDirectory(t), "token");
  setEnvironment(t, { HUBKEY_SERVER: server.invite, HUBKEY_TOKEN_FILE: file });
  writeFileSync(file, "hkt_old");
  const client = connectFromEnvironment();
  writeFileSync(file, server.file("verify.token"));
  const verifier = new LocalVerifier({ audience, trustedHubs: [hub.did], follow: { client } });
  t.after(() => verifier.close());
  await verifier.ready(90_000);
  const verdict = () => outcome(verifier.verify(hub.proof(), ""));
  assert.equal(await verdict(), "ACCEPTED");

  // Closing the client drops its connection, and the follower makes another.
  client.close();
  await rpc.record.publish({ records: [hub.record("compromise-notice", { serial: hub.serial })] });
  await eventually(verdict, "KEY_REVOKED");
});
