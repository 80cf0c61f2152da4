// The cases of tests/conformance/PLANS.md, on which the Rust planner and this one must agree.

import assert from "node:assert/strict";
import { test } from "node:test";

import { fromJson, toBinary } from "@bufbuild/protobuf";
import { Bundle, Chain, mayBeStolen, parseAddress, plan } from "hubkey/owner";
import * as proto from "hubkey/proto";

import { sharedCases } from "./support/shared.js";

/** A statement as the cases spell a draft. */
function asDraft(statement) {
  const name = statement.$typeName.replace("hubkey.v1.", "");
  const kind = name.replace(/\B[A-Z]/g, "-$&").toLowerCase();
  const payload = Buffer.from(toBinary(proto[`${name}Schema`], statement)).toString("base64");
  return { payloadType: `application/vnd.hubkey.${kind}.v1+protobuf`, payload };
}

async function chainOf({ hub, records }) {
  const chain = await new Chain(hub).withEnvelopes(
    records.map((one) => fromJson(proto.EnvelopeSchema, one)),
  );
  assert.equal(chain.records.length, records.length);
  return chain;
}

async function offerOf(hubDid, offer) {
  const { key, current, endpoint, dialled, holdsCurrent, followsSchedules } = offer;
  const shown = current && (await Bundle.fromJson(JSON.stringify(current))).records[0];
  const places = { endpoint: parseAddress(endpoint), dialled: dialled && parseAddress(dialled) };
  return { hubDid, key, holdsCurrent, followsSchedules, current: shown, ...places };
}

async function actionOf({ hub, nowMs, action, offer }) {
  const { witnesses, endpoints, cutover, ...rest } = action;
  return {
    ...rest,
    witnesses: witnesses?.map(parseAddress),
    endpoints: endpoints?.map(parseAddress),
    overlapSeconds: cutover && cutover - Math.floor(nowMs / 1000),
    offer: offer && (await offerOf(hub, offer)),
  };
}

for (const one of sharedCases("plans.jsonl")) {
  test(`a plan: ${one.name}`, async () => {
    const [chain, action] = [await chainOf(one), await actionOf(one)];
    const attempt = () => plan(chain, action, one.nowMs);
    if (one.refusal !== undefined) {
      assert.throws(attempt, ({ message }) => message.includes(one.refusal), one.refusal);
      return;
    }
    const { statements, warnings } = attempt();
    assert.deepEqual(statements.map(asDraft), one.drafts);
    const unsaid = one.warnings.filter((words) => !warnings.some((text) => text.includes(words)));
    assert.deepEqual(unsaid, [], warnings.join("\n"));
    if (one.warnings.length === 0) assert.deepEqual(warnings, []);
  });
}

for (const one of sharedCases("servers.jsonl")) {
  test(`a remembered server: ${one.name}`, async () => {
    const server = parseAddress(one.server);
    assert.equal(mayBeStolen(await chainOf(one), server, Number(one.noticeSerial)), one.forget);
  });
}
