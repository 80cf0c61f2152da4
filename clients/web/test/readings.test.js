// The page takes codes, bundles and proofs as people keep and mail them.

import assert from "node:assert/strict";
import { test } from "node:test";

import { sharedCases } from "../../typescript/test/support/shared.js";
import { openBrowser } from "./support/browser.js";
import { cliDevice, startSite } from "./support/programs.js";

function sample(file, name) {
  const found = sharedCases(`readings/${file}`).find((one) => one.name === name);
  assert.ok(found, name);
  return found;
}

test("a code's other readings need the DID, and a mailed bundle opens", async (t) => {
  const site = await startSite(t);
  const browser = await openBrowser(t, `${site.url}/#/recover`);
  const { file } = cliDevice(t);

  const columns = sample("codes.jsonl", "unnumbered columns whose rows pass the checksum too");
  await browser.paste(columns.text);
  await browser.press("Continue");
  await browser.see("The order of the words is ambiguous");
  await browser.field("Hub DID (optional)").fill(columns.did);
  await browser.press("Continue");
  await browser.see("It matches the expected DID");
  await browser.press("No, enter the code again");

  const titled = sample("codes.jsonl", "a title that is a listed word");
  await browser.chooseFile("Read from a file", file("code.txt", titled.text));
  await browser.see("Given the DID, it tries every other way");
  await browser.audit("recover-unclear");
  await browser.field("Hub DID (optional)").fill(titled.did);
  await browser.press("Continue");
  await browser.press("Yes, this is my hub");

  await browser.page.getByText("Add an earlier bundle or proof").click();
  const open = (name) =>
    browser.chooseFile("Open a bundle or proof", file("mail", sample("signed.jsonl", name).text));
  await open("cut short");
  await browser.see("Line 6: the bundle is cut short");
  await open("wrapped and quoted twice, with CRLF");
  await browser.see("This page has 1 record of the hub");
});
