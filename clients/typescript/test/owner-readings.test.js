// The cases of tests/conformance/readings, which every reader of an owner's files must pass.

import assert from "node:assert/strict";
import { test } from "node:test";

import { toJson } from "@bufbuild/protobuf";
import { Bundle, findWords, RecoveryCode } from "hubkey/owner";
import { EnvelopeSchema } from "hubkey/proto";

import { findProof } from "../dist/owner/unwrap.js";
import { Hub, newKey } from "./support/hub.js";
import { sharedCases, sharedFile } from "./support/shared.js";
import { CODE, WORDS } from "./support/sheets.js";

const read = (name) => sharedFile(`readings/${name}`);

async function check({ reads, refused }, attempt, expected) {
  let value;
  try {
    value = await attempt();
  } catch (error) {
    if (refused === undefined || !/^(Code|Invalid|Malformed)Error$/.test(error.name)) throw error;
    assert.ok(error.message.includes(refused), error.message);
    assert.ok(!WORDS.some((word, at) => error.message.includes(`${word} ${WORDS[at + 1]}`)));
    return;
  }
  assert.ok(reads, "it was not refused");
  assert.equal(value, expected);
}

for (const { name, text, did, withDid, withoutDid } of sharedCases("readings/codes.jsonl")) {
  test(`a code: ${name}`, async () => {
    const didOf = async (code) => (await code.key("hub")).did;
    await check(withDid, async () => didOf(await RecoveryCode.parseFor(text, "hub", did)), did);
    if (withoutDid) await check(withoutDid, () => didOf(RecoveryCode.parse(text)), did);
  });
}

for (const { kind, name, text, ...result } of sharedCases("readings/signed.jsonl")) {
  if (kind === "request") continue;
  test(`a ${kind}: ${name}`, async () => {
    const clean = read(kind === "proof" ? "proof.txt" : "bundle.json");
    const records = async (file) => (await Bundle.fromText(file)).toJson();
    await check(result, () => records(text), await records(clean));
    if (kind === "proof") await check(result, () => findProof(text), clean.trim());
  });
}

test("numbers, or a field of its own, place a code without the DID", () => {
  const numbered = WORDS.map((word, at) => `${at + 1}. ${word}`).join("\n");
  for (const text of [`7 August 2031\n${numbered}\nPage 2`, `name,note\nhome,${CODE}`]) {
    assert.deepEqual(findWords(text), WORDS);
  }
  for (const text of [`${numbered}\n25. zoo`, `${numbered}\n7. zoo`, `a,${CODE},${CODE}`]) {
    assert.throws(() => findWords(text), /has 24 words/);
  }
});

test("a proof gives its delegation, and is no bundle", async () => {
  const [{ statement }, ...others] = (await Bundle.fromText(read("proof.txt"))).records;
  assert.deepEqual([statement.$typeName, others], ["hubkey.v1.Delegation", []]);
  await assert.rejects(Bundle.fromJson(read("proof.txt")), /not a bundle/);
});

test("a claim that waits for its Passport does not hide the rest of a bundle", async () => {
  const hub = new Hub();
  const waiting = hub.record("claim", { subject: newKey().did, type: "RecoveryConfirmation" });
  const records = [waiting, hub.revoke()].map((one) => toJson(EnvelopeSchema, one));
  const text = JSON.stringify({ records });
  assert.equal((await Bundle.fromText(text)).records.length, 1);
  await assert.rejects(Bundle.fromJson(text), /record 1: bad signature/);
});

test("a terminal's colours are no part of a word", () => {
  assert.deepEqual(findWords(`\x1b[1;32m${CODE}\x1b[0m`), WORDS);
});
