import assert from "node:assert/strict";
import { test } from "node:test";

import { guardFetch, signRequest } from "hubkey";
import { TestHub } from "hubkey/testing";

import { outcome } from "./support/check.js";

const audience = "the shop";

test("a test hub drives a guarded handler with no server, until it is revoked", async () => {
  const [hub, stranger] = [await TestHub.create(), await TestHub.create()];
  const handler = (_request, sender) => new Response(sender.hubDid);
  const route = guardFetch(await hub.verifier({ audience }), {}, handler);
  const answer = async (signer) => {
    const request = new Request("http://127.0.0.1/orders", { method: "POST", body: "hi" });
    return (await route(await signRequest(signer, request, { audience }))).text();
  };
  assert.deepEqual([await answer(hub), await answer(stranger)], [hub.did, "REASON_UNTRUSTED"]);
  await hub.revoke();
  assert.equal(await answer(hub), "REASON_KEY_REVOKED");
  const { proof } = await hub.sign("", { audience });
  assert.equal(await outcome((await hub.verifier({ audience })).verify(proof, "")), "KEY_REVOKED");
});

test("a test hub signs as a server does", async () => {
  const hub = await TestHub.create(["refund"]);
  const intent = { audience, purpose: "order" };
  const { proof, messageId } = await hub.sign("hi", intent);
  const expect = { ...intent, requiredPrivileges: ["refund"] };
  assert.equal((await (await hub.verifier()).verify(proof, "hi", expect)).messageId, messageId);
  await assert.rejects(hub.sign("", { audience: "" }), /audience/);
});
