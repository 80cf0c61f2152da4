// What a released console stored in a browser opens whole in this one.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";

import { Bundle } from "hubkey/owner";

import { openBrowser } from "./support/browser.js";
import { importDatabases } from "./support/database.js";
import { connectTo } from "./support/flows.js";
import { asAdminOf, cliDevice, path, startSite } from "./support/programs.js";

const FIXTURES = readdirSync(path("test/fixtures")).filter((name) => name.endsWith(".json"));
assert.ok(FIXTURES.includes("0.1.0.json"));

for (const name of FIXTURES) {
  test(`the storage in ${name} opens, and its key signs`, async (t) => {
    const stored = JSON.parse(readFileSync(path(`test/fixtures/${name}`), "utf8"));
    const { did } = stored;
    const site = await startSite(t);
    const [server, browser] = await Promise.all([site.startServer(), openBrowser(t, site.url)]);
    await browser.page.evaluate(importDatabases, stored.databases);

    await browser.follow("Manage");
    await browser.see(did);
    await browser.see("With its owner key");
    assert.equal(await browser.field("Server address").inputValue(), stored.server);
    const { records } = await Bundle.fromJson(await browser.download("Download its records"));
    assert.equal(records.length, stored.records);

    // The stored delegations expire and their servers are gone, so the hub moves to a new server.
    const cli = cliDevice(t);
    const code = ["--code-file", cli.file("code", stored.code), "--hub", did];
    await cli.run("claim", ...code, ...asAdminOf(server));
    await connectTo(browser, server);

    // Their ports may be another program's by now, so nothing must be sent to the stored peers.
    await browser.follow("Peers");
    for (const peer of stored.peers) {
      const row = browser.page.getByRole("listitem").filter({ hasText: peer });
      await row.getByRole("button", { name: "Forget" }).click();
      await row.waitFor({ state: "hidden" });
    }

    await browser.follow("Overview");
    await browser.press("Renew");
    await browser.page.getByText("Change the duration").click();
    await browser.field("Days until it must be renewed").fill("77");
    await browser.press("Sign and renew");
    await browser.see("The key is renewed");
    const { certificate } = await server.client().rpc.hub.getStatus({});
    const { hubDid, issuedAt, expiresAt } = certificate.delegation;
    assert.deepEqual([hubDid, (expiresAt - issuedAt) / 86_400n], [did, 77n]);
  });
}
