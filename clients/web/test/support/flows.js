// Steps that several stories share.

import { readFileSync } from "node:fs";

export const wordsIn = (file) =>
  readFileSync(file, "utf8")
    .match(/[a-z]+/g)
    .slice(-24);

/** Reads the sheet on the screen, and goes on to the check. */
export async function copySheet(browser) {
  const sheet = browser.page.locator(".sheet");
  const text = await sheet.innerText();
  const words = await sheet.locator("li b").allInnerTexts();
  await browser.press("I have it on paper");
  await browser.see("Check your copy");
  return { text, words, did: /did:key:\w+/.exec(text)[0] };
}

export async function typeBack(browser, words) {
  for (const label of await browser.page.locator("label").allInnerTexts()) {
    await browser.field(label).fill(words[label.replace("Word ", "") - 1]);
  }
  await browser.press("Check");
}

export async function connectTo(browser, server) {
  await browser.follow("Manage");
  await browser.logIn(server);
  await browser.press("Connect");
  await browser.see("Disconnect");
}

/** From the first screen of a recovery to the one that asks for servers. */
export async function beginRecovery(browser, words, did) {
  await browser.follow("Recover");
  await browser.paste(words.join(" "));
  await browser.field("Hub DID (optional)").fill(did);
  await browser.press("Continue");
  await browser.press("Yes, this is my hub");
  await browser.see("Where should the hub live now?");
}
