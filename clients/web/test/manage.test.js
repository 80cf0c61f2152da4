import assert from "node:assert/strict";
import { test } from "node:test";

import { openBrowser } from "./support/browser.js";
import { connectTo, wordsIn } from "./support/flows.js";
import { asAdminOf, createWithCli, eventually, startSite, verdict } from "./support/programs.js";

const MARKUP = `<img src=x onerror="document.title='hit'"><b>bold</b>`;

test("an owner renews, announces and revokes, and may keep the key", async (t) => {
  const site = await startSite(t);
  const [server, browser] = await Promise.all([site.startServer(), openBrowser(t, site.url)]);
  const { page } = browser;
  const { codeFile, did } = await createWithCli(t, server);
  const words = wordsIn(codeFile);
  const { rpc } = server.client();

  await connectTo(browser, server);
  await browser.press("Renew");
  await browser.paste(`${"abandon ".repeat(23)}art`);
  await browser.press("Continue");
  await browser.see("it is another hub's or a Passport's");
  await browser.paste(words.join("\n"));
  await browser.tick("Keep the owner key in this browser");
  await browser.audit("unlock");
  await browser.press("Continue");
  await page.getByText("Change the duration").click();
  await browser.field("Days until it must be renewed").fill("399");
  await browser.see("A key is valid for 1 to 398 days");
  await browser.field("Days until it must be renewed").fill("90");
  await browser.see("for 90 days");
  await browser.press("Sign and renew");
  await browser.press("Done");
  await browser.see("90 days left");
  assert.equal(await page.evaluate(() => document.activeElement.textContent), "Renew");
  assert.match(await browser.storage(), /CryptoKey "unexportable"/);

  await page.reload();
  await browser.see("With its owner key");
  await browser.audit("connect");
  await connectTo(browser, server);
  await browser.press("Announce another");
  await browser.field("Public address").fill("https://localhost:7443");
  await browser.press("Sign and announce");
  await browser.press("Done");
  assert.equal((await rpc.record.resolve({ did })).endpoints[0].url, "https://localhost:7443");

  await browser.press("Revoke");
  await browser.field("Reason (optional)").fill(`${MARKUP}\u202eevil`);
  // Enter in a field must not sign, or the button below would be gone.
  await page.keyboard.press("Enter");
  await browser.see("Ends a key for good, as stolen");
  await browser.audit("revoke");
  await browser.press("Sign and revoke");
  await browser.press("Done");
  await browser.see(/^The key is revoked$/);
  await browser.audit("overview-revoked");
  await assert.rejects(server.client().sign("", { audience: did }), /compromised|revoked/);
  await browser.follow("Keys");
  await browser.see(`${MARKUP}\\u{202e}evil`);
  assert.equal(await page.locator("main img, main b").count(), 0);
  assert.equal(await page.title(), "hubkey console");

  await browser.follow("Overview");
  await browser.press("Remove it from this browser");
  await browser.see("Not on this device");
  assert.doesNotMatch(await browser.storage(), /CryptoKey/);
  await browser.press("Disconnect");
  const { records } = JSON.parse(await browser.download("Download its records"));
  assert.equal(records.length, 5);
  await browser.assertDiscreet({ did, codes: [words], servers: [server], keyWasKept: true });
});

test("an operator reviews a hub, trusts it, confirms its recovery and blocks it", async (t) => {
  const site = await startSite(t);
  const [server, stranger, moved, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer(),
    openBrowser(t, site.url),
  ]);
  const { cli, codeFile, did } = await createWithCli(t, stranger);
  await cli.run("reference", "add", "website", "https://stranger.example", "--peer", server.invite);
  assert.equal(await verdict(stranger, server), "UNTRUSTED");

  await connectTo(browser, server);
  await browser.see("serves no hub yet");
  await browser.follow(/^Trust/);
  await browser.see("No hub is trusted or blocked yet");
  await browser.audit("trust");
  await browser.follow("Review");
  await browser.see(await cli.run("fingerprint", did));
  await browser.see("One side’s word");
  await browser.field("Note (optional)").fill("Compared by phone");
  await browser.tick("Ask me again if this hub is recovered");
  await browser.press("Trust");
  await browser.see(/^Trusted$/);
  assert.equal(await verdict(stranger, server), "ACCEPTED");

  const recovery = ["--code-file", codeFile, "--hub", did, "--reason", MARKUP];
  await cli.run("recover", ...recovery, ...asAdminOf(moved), "--peer", server.invite);
  assert.equal(await verdict(moved, server), "UNTRUSTED");
  await browser.follow("← All hubs");
  await browser.see("Compared by phone");
  await browser.follow("Open");
  await browser.see(MARKUP);
  await browser.audit("evidence");
  await browser.press("Confirm the recovery");
  await eventually(() => verdict(moved, server), "ACCEPTED");
  await browser.see("Confirm the recovery", "hidden");
  await browser.press("Block");
  await browser.see(/^Blocked$/);
  assert.equal(await verdict(moved, server), "BLOCKED");
  await browser.press("Forget the decision");
  await browser.see("Undecided");
});

test("the page believes signatures, not the server's account of them", async (t) => {
  const site = await startSite(t);
  const [server, browser] = await Promise.all([site.startServer(), openBrowser(t, site.url)]);
  await createWithCli(t, server);
  await browser.page.route("**/GetChain", async (route) => {
    const response = await route.fetch();
    const bytes = (await response.body()).toString("latin1").replace("serve-hub", "serve-all");
    await route.fulfill({ response, body: Buffer.from(bytes, "latin1") });
  });
  await connectTo(browser, server);
  await browser.see("No key that you signed for");
});
