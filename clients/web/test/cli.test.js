// The console and the CLI read the same codes, and finish each other's work.

import assert from "node:assert/strict";
import { test } from "node:test";

import { RecoveryCode } from "hubkey/owner";

import { CODE, READABLE, UNREADABLE } from "../../typescript/test/support/sheets.js";
import { openBrowser } from "./support/browser.js";
import { copySheet, typeBack } from "./support/flows.js";
import { asAdminOf, cliDevice, startSite, verdict } from "./support/programs.js";

test("the CLI reads and refuses the same copies of a code", async (t) => {
  const cli = cliDevice(t);
  const read = (text) => cli.run("did", "--code-file", cli.file("code", text));
  const { did } = await RecoveryCode.parse(CODE).key("hub");
  for (const text of READABLE) assert.equal(await read(text), did, text);
  for (const [text, cause] of UNREADABLE) {
    await assert.rejects(read(text), ({ stderr }) => stderr.includes(cause), cause);
  }
});

test("a code made in the browser, by keyboard, recovers its hub in the CLI", async (t) => {
  const site = await startSite(t);
  const [stolen, fresh, peer, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer("--unknown-hubs", "accept"),
    openBrowser(t, site.url),
  ]);
  const { page } = browser;
  const activate = async (name) => {
    await browser.see(name);
    const focused = () => page.evaluate(() => document.activeElement.textContent);
    for (let presses = 0; (await focused()) !== name; presses++) {
      assert.ok(presses < 20, `Tab never reaches ${name}`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("Enter");
  };
  browser.press = activate;

  await activate("Create");
  await browser.see("Start with the server");
  for (const text of [stolen.invite, stolen.file("admin.token").trim()]) {
    await page.keyboard.press("Tab");
    await page.keyboard.insertText(text);
  }
  await page.keyboard.press("Enter");
  const { text, words, did } = await copySheet(browser);
  await typeBack(browser, words);
  await browser.see("Link the hub to you?");
  await activate("Continue");
  await activate("Sign and claim");
  await browser.see("Your hub is running");
  assert.equal(await verdict(stolen, peer), "ACCEPTED");

  const cli = cliDevice(t);
  const recovery = ["--code-file", cli.file("sheet", text), "--hub", did, "--peer", peer.invite];
  await cli.run("recover", ...recovery, ...asAdminOf(fresh));
  assert.equal(await verdict(stolen, peer), "KEY_REVOKED");
  assert.equal(await verdict(fresh, peer), "ACCEPTED");
});
