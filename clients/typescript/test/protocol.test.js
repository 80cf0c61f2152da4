import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";

import { formatDid, parseDid } from "../dist/protocol/did.js";
import { importKey } from "../dist/protocol/ed25519.js";
import { verifyRecord } from "../dist/protocol/record.js";
import { envelope, Hub, idOf, newKey, withdrawal } from "./support/hub.js";

const VECTORS = new URL("../../../../shared/vectors/", import.meta.url);
const withVectors = { skip: !existsSync(VECTORS) && "../shared/vectors is missing" };
const vectors = (name) => readFileSync(new URL(name, VECTORS), "utf8");

test("the reference signatures verify, and fail over other bytes", withVectors, async () => {
  const lines = vectors("ed25519-sign-128.txt").trim().split("\n");
  assert.equal(lines.length, 128);
  for (const line of lines) {
    const [, publicKey, message, signed] = line.split(":").map((hex) => Buffer.from(hex, "hex"));
    const verifies = await importKey(formatDid(publicKey));
    assert.equal(await verifies(message, signed.subarray(0, 64)), true);
    assert.equal(await verifies(Buffer.from([...message, 0]), signed.subarray(0, 64)), false);
  }
});

test("did:key vectors round-trip, or are refused by their key type's name", withVectors, () => {
  const dids = (name) => Object.keys(JSON.parse(vectors(`didkey-${name}.json`)));
  for (const did of dids("ed25519")) assert.equal(formatDid(parseDid(did)), did);
  for (const did of dids("nist")) assert.throws(() => parseDid(did), /type P-(256|384|521)/);
  for (const did of dids("secp256k1")) assert.throws(() => parseDid(did), /type secp256k1/);
});

test("a record of each type verifies under its signer, and under nobody else", async () => {
  const [hub, passport] = [new Hub(), newKey()];
  const claim = hub.ownedBy(passport);
  for (const [record, signer] of [
    [hub.delegation, hub.did],
    [hub.revoke(), hub.did],
    [hub.record("compromise-notice", { serial: 1n }), hub.did],
    [hub.record("announcement", { serial: 1n, endpoints: [{ url: "https://a.test" }] }), hub.did],
    [hub.record("reference", { relation: "website", uri: "https://a.test" }), hub.did],
    [claim, passport.did],
    [withdrawal(passport, claim), passport.did],
  ]) {
    const verified = await verifyRecord(record);
    assert.deepEqual([verified.id, verified.signer], [idOf(record).toString("hex"), signer]);
    assert.equal(verified.confirmed, record === claim);
    const name = /hubkey\.(.*)\.v1/.exec(record.payloadType)[1];
    await assert.rejects(
      verifyRecord(envelope(name, verified.statement, newKey())),
      /bad signature/,
    );
  }
});

test("records that no verdict depends on keep to the rules of form too", async () => {
  const hub = new Hub();
  const endpoint = { url: "https://a.test" };
  for (const [name, fields, fault] of [
    ["announcement", { endpoints: [endpoint] }, /serial/],
    ["announcement", { serial: 1n, endpoints: [{}] }, /url: is required/],
    ["announcement", { serial: 1n, endpoints: [{ ...endpoint, tlsPin: Buffer.of(1) }] }, /tls_pin/],
    ["announcement", { serial: 1n, endpoints: Array(33).fill(endpoint) }, /33 entries/],
    ["reference", { uri: "x" }, /relation: is required/],
    ["reference", { relation: "x", uri: "é".repeat(513) }, /uri: 1026 bytes/],
    ["reference", { relation: "x", uri: "x", expiresAt: hub.now }, /not after/],
  ]) {
    await assert.rejects(verifyRecord(hub.record(name, fields)), fault);
  }
  await assert.rejects(verifyRecord(hub.message()), /not a known record type/);
});
