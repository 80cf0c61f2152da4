// Programs pass on optional and shared settings. A warning comes once a process, hence a file of its own.

import assert from "node:assert/strict";
import { test } from "node:test";

import express from "express";
import { connect, guardExpress, guardFetch, guardHono } from "hubkey";
import { guardGrpc } from "hubkey/grpc";

import { captureLog, outcome } from "./support/check.js";
import { hub, newVerifier, serve } from "./support/http.js";

for (const name of ["expectedHub", "ownerPassport"]) {
  for (const [state, value] of Object.entries({ unset: undefined, empty: "" })) {
    test(`an ${state} ${name} warns once and trusts nobody new`, async (t) => {
      const [log, options] = [captureLog(t), { [name]: value }];
      const app = express().use(guardExpress(newVerifier(), options));
      app.use((_request, response) => response.end("served"));
      assert.match(log(), new RegExp(`^hubkey: ${name}: is ${state}`));
      assert.equal(await (await serve(t, app)).sendSigned("POST", "/"), "200 served");
      guardHono(newVerifier(), options);
      guardFetch(newVerifier(), options, () => new Response());
      const verdict = (verifier) => outcome(verifier.verify(hub.proof(), "", options));
      assert.equal(await verdict(newVerifier()), "ACCEPTED");
      assert.equal(await verdict(newVerifier({ trustedHubs: [] })), "UNTRUSTED");
      assert.equal(log().split("\n").length, 1);
    });
  }

  test(`an unset or empty ${name} is an error for gRPC, and null is one everywhere`, async () => {
    for (const value of [undefined, "", null]) {
      assert.throws(() => guardGrpc(newVerifier(), { [name]: value }), new RegExp(name));
    }
    assert.throws(() => guardExpress(newVerifier(), { [name]: null }), /is not text/);
    const verification = newVerifier().verify(hub.proof(), "", { [name]: null });
    assert.equal(await outcome(verification), "no verdict");
  });
}

test("an HTTP guard warns of options that it shares with other calls", async (t) => {
  const [log, options] = [captureLog(t), { purpose: "order", lifetimeSeconds: 9 }];
  const app = express().use(guardExpress(newVerifier(), options));
  app.use((_request, response) => response.end("served"));
  assert.equal(await (await serve(t, app)).sendSigned("POST", "/"), "200 served");
  assert.match(log(), /^hubkey: "purpose" is not an option.*\nhubkey: "lifetimeSeconds" is not.*$/);
  assert.throws(() => guardGrpc(newVerifier(), options), /"purpose" is not an option/);
});

test("connect warns of an option that it would ignore", (t) => {
  const log = captureLog(t);
  connect("127.0.0.1:1", { tokenFile: "verify.token" });
  assert.match(log(), /^hubkey: "tokenFile" is not an option.*$/);
});

test("guardFetch with its options left out fails at start-up", () => {
  assert.throws(() => guardFetch(newVerifier(), () => new Response()), /handler: is not a func/);
});
