// The shared table of wiring mistakes. Each function makes its mistake, and says what came of it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import express from "express";
import { connect, connectFromEnvironment, guardExpress, LocalVerifier } from "hubkey";
import { RedisReplayStore, signRequest } from "hubkey";
import { createClient } from "redis";

import { captureLog, setEnvironment } from "./support/check.js";
import { follow } from "./support/follow.js";
import { forAudience, hub, newVerifier, serve, signer } from "./support/http.js";
import { startServer, temporaryDirectory } from "./support/server.js";

/** An outcome of the table, and the text that goes with it. */
async function attempt(action) {
  try {
    await action();
    return ["accepted", ""];
  } catch (error) {
    if (error.name === "RefusedError") {
      return [error.reasonName.replace("REASON_", "").toLowerCase(), error.message];
    }
    return ["error", error.message];
  }
}

/** Makes the mistake in a guard's settings, and in a call's. */
const expecting = (options) => () =>
  Promise.all([
    attempt(() => guardExpress(newVerifier(), options)),
    attempt(() => newVerifier().verify(hub.proof(), "", options)),
  ]);

async function request(t, ...middleware) {
  let handled = false;
  const app = express().use(...middleware, (_request, response) => {
    handled = true;
    response.end();
  });
  const { sendSigned } = await serve(t, app);
  const answer = await sendSigned("POST", "/", "[1]", { "Content-Type": "application/json" });
  return [[handled ? "accepted" : answer === "503 NO_VERDICT" ? "no-verdict" : answer, ""]];
}

async function environment(t, variables) {
  setEnvironment(t, variables);
  return [await attempt(() => connectFromEnvironment())];
}

const MISTAKES = {
  "expected-hub-unset": expecting({ expectedHub: undefined }),
  "expected-hub-empty": expecting({ expectedHub: "" }),
  "expected-hub-misspelt-option": expecting({ hub: hub.did }),
  "expected-hub-not-a-did": expecting({ expectedHub: "shop.test" }),
  "expected-hubs-empty-list": expecting({ expectedHubs: [] }),
  "owner-empty": expecting({ ownerPassport: "" }),
  "deny-list-not-a-did": async () => [
    ...(await expecting({ blockedHubs: ["shop.test"] })()),
    await attempt(() => newVerifier({ blockedHubs: ["shop.test"] })),
  ],
  async "did-filter-empty"(t) {
    const { verifier, requests } = follow(t, { dids: [] });
    assert.deepEqual([requests, verifier.state().ready], [[], false]);
    await assert.rejects(verifier.ready(), /filter/);
    return [await attempt(() => verifier.verify(hub.proof(), ""))];
  },
  async "follower-without-token"(t) {
    const { verifier, beat } = follow(t, { hasToken: false });
    await beat();
    return [await attempt(() => verifier.verify(hub.proof(), ""))];
  },
  async "follower-closed"(t) {
    const { verifier, beat } = follow(t);
    await beat();
    verifier.close();
    return [await attempt(() => verifier.verify(hub.proof(), ""))];
  },
  "environment-server-unset": (t) => environment(t, { HUBKEY_SERVER: "" }),
  "environment-token-file-missing": (t) =>
    environment(t, {
      HUBKEY_SERVER: "127.0.0.1:1",
      HUBKEY_TOKEN_FILE: join(temporaryDirectory(t), "none"),
    }),
  "audience-missing": (t) => request(t, guardExpress(new LocalVerifier())),
  async "token-wrong"(t) {
    const { invite } = await startServer(t);
    const client = connect(invite, { token: "hkt_wrong", timeoutMs: 60_000 });
    return request(t, guardExpress(client, forAudience));
  },
  "body-read-before-guard": (t) => request(t, express.json(), guardExpress(newVerifier())),
  "replay-store-down": (t) =>
    request(t, guardExpress(newVerifier({ replayStore: new RedisReplayStore(createClient()) }))),
  "two-guards"(t) {
    const verifier = newVerifier();
    return request(t, guardExpress(verifier), guardExpress(verifier, { expectedHub: hub.did }));
  },
  async "redirect-to-another-origin"(t) {
    let outcome = "not-sent";
    const elsewhere = await serve(t, (_request, response) => ((outcome = "sent"), response.end()));
    const { port } = await serve(t, (_request, response) => {
      response.writeHead(307, { Location: `http://127.0.0.1:${elsewhere.port}/` }).end();
    });
    const following = new Request(`http://127.0.0.1:${port}/`, { redirect: "follow" });
    assert.equal((await fetch(await signRequest(signer, following, forAudience))).status, 307);
    return [[outcome, ""]];
  },
};

const ALLOWED = { loud: ["error", "accepted"], warning: ["accepted"] };

const table = readFileSync(
  new URL("../../../tests/conformance/wiring.tsv", import.meta.url),
  "utf8",
);
for (const line of table.split("\n").filter((line) => line && !line.startsWith("#"))) {
  const [name, expected, words = ""] = line.split("\t");
  test(name, async (t) => {
    assert.ok(name in MISTAKES, "the table has a mistake that this test does not know");
    const log = captureLog(t);
    for (const [outcome, message] of await MISTAKES[name](t)) {
      const allowed = ALLOWED[expected] ?? [expected];
      assert.ok(allowed.includes(outcome), `${outcome}: ${message}`);
      // Every line of the log starts with a word that holds "hub".
      const said = message || log().replaceAll("hubkey: ", "");
      assert.ok(said.toLowerCase().includes(words.toLowerCase()), `${outcome}: ${said}`);
    }
  });
}
