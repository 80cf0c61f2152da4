// One hub from its creation in the browser to its recovery there after a theft.

import assert from "node:assert/strict";
import { test } from "node:test";

import { openBrowser } from "./support/browser.js";
import { copySheet, typeBack } from "./support/flows.js";
import {
  cliDevice,
  eventually,
  startServer,
  startSite,
  steal,
  verdict,
} from "./support/programs.js";

const ACCEPT = ["--unknown-hubs", "accept"];

test("a hub is created, rotated, stolen and recovered", async (t) => {
  const site = await startSite(t);
  const [home, fresh, peer, pinned, outsider, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer(...ACCEPT),
    site.startServer("--tls", ...ACCEPT),
    startServer(t, ...ACCEPT),
    openBrowser(t, site.url),
  ]);
  const { page } = browser;
  const cli = cliDevice(t);
  const keyOf = async (server) =>
    (await server.client().rpc.hub.getStatus({})).certificate.delegation.delegatedTo;

  await browser.see("Your hub stays yours");
  await browser.audit("home");

  // Create.
  await browser.follow("Create");
  await browser.logIn(home);
  await browser.audit("create-server");
  await browser.press("Continue");
  await browser.see("Write down your recovery code");
  await browser.audit("create-sheet");
  await page.emulateMedia({ media: "print" });
  assert.equal(await page.locator("body").innerText(), await page.locator(".sheet").innerText());
  await page.emulateMedia({ media: "screen" });
  const hub = await copySheet(browser);
  const { did, words } = hub;
  assert.equal(await cli.run("did", "--code-file", cli.file("sheet", hub.text)), did);
  await typeBack(browser, Array(24).fill("wrong-word"));
  await browser.see("does not match");
  await browser.audit("create-check");
  await typeBack(browser, words);

  await browser.tick("Create a Passport");
  await browser.audit("create-passport");
  await browser.press("Continue");
  const passport = await copySheet(browser);
  await typeBack(browser, passport.words);
  await browser.see("Lets the server speak for your hub for 30 days");
  await browser.see("your Passport owns this hub");
  await browser.see(await cli.run("fingerprint", did));
  await browser.audit("create-sign");
  await browser.press("Sign and claim");
  await browser.see("Your hub is running");
  await browser.audit("create-done");
  const { owners } = await home.client().rpc.passport.getOwners({ hubDid: did });
  assert.deepEqual(owners, [passport.did]);
  assert.equal(await verdict(home, peer), "ACCEPTED");

  // Manage.
  await browser.press("Manage the hub");
  await browser.see("30 days left");
  await browser.follow("Peers");
  await browser.field("Peer address").fill(peer.invite);
  await browser.press("Add peer");
  await browser.see(/^Connected$/);
  await browser.audit("peers");
  await browser.follow("Overview");
  const first = await keyOf(home);
  await browser.press("Rotate");
  await browser.see("Retires a key in 5 minutes");
  await browser.see(first);
  await browser.audit("rotate");
  await browser.press("Sign and rotate");
  await browser.see("The server now signs with its new key");
  await browser.see("1 of 1 peer confirmed");
  await browser.audit("rotate-done");
  await browser.press("Done");
  const second = await keyOf(home);
  assert.notEqual(second, first);
  await browser.see(second);
  await browser.audit("overview");

  // Theft. The owner comes back with nothing but the paper.
  const thief = await steal(t, home);
  for (const verifier of [peer, pinned, outsider]) {
    assert.equal(await verdict(thief, verifier), "ACCEPTED");
  }
  await page.reload();
  await browser.follow("Recover");
  await browser.field("Word 1").focus();
  await page.keyboard.type(
    words
      .slice(0, 23)
      .map((word) => `${word.slice(0, 4)} `)
      .join(""),
  );
  await page.keyboard.type(words[23].slice(0, 2));
  await page.getByRole("status", { name: "Completions" }).waitFor();
  await browser.audit("recover-code");
  await page.keyboard.type(words[23].slice(2));
  assert.equal(await browser.field("Hub DID (optional)").inputValue(), did);
  await page.keyboard.press("Enter");
  await browser.see("It matches the expected DID");
  await browser.audit("recover-confirm");
  await browser.press("Yes, this is my hub");

  assert.equal(await browser.field("Peers").inputValue(), peer.invite);
  await browser.logIn(fresh);
  await browser.field("Peers").fill(`${peer.invite}\n${pinned.invite}`);
  await browser.field("Reason (optional)").fill("The server was stolen");
  await browser.audit("recover-servers");
  await pinned.stop();
  await browser.press("Continue");
  await browser.see("Ends every key that your hub has had");
  await browser.see("Ends 2 keys for good");
  await browser.see(first);
  await browser.see(second);
  await browser.audit("recover-sign");
  await browser.press("Sign and recover");
  await browser.see("Your hub is yours again");
  await browser.see("Your server keeps trying");
  await browser.see("1 of 2 peers confirmed");
  await browser.audit("recover-progress");

  // The browser does not trust this peer's certificate, so only the new server can tell it.
  await pinned.start();
  await browser.see("2 of 2 peers confirmed");
  await browser.see("Your server says that it answered");
  const bundle = await browser.download("Download the bundle");
  await cli.run("publish", cli.file("bundle", bundle), "--server", outsider.invite);
  for (const verifier of [peer, pinned, outsider]) {
    assert.equal(await verdict(fresh, verifier), "ACCEPTED");
    assert.equal(await verdict(thief, verifier), "KEY_REVOKED");
  }

  await browser.press("Confirm with a Passport");
  await browser.paste(passport.text);
  await browser.press("Continue");
  await browser.press("Yes, this is my Passport");
  await browser.press("Sign and confirm");
  await browser.press("Done");
  const claims = async () => {
    const profile = await peer.client().rpc.passport.getProfile({ passport: passport.did });
    const confirmed = profile.claims.filter((claim) => claim.confirmed);
    return confirmed
      .map(({ claim }) => claim.type)
      .sort()
      .join();
  };
  await eventually(claims, "HubOwnership,RecoveryConfirmation");

  await browser.press("Manage the hub");
  await browser.follow("Keys");
  await browser.see("Compromise notice");
  await browser.audit("keys");

  assert.doesNotMatch(await browser.storage(), /CryptoKey/);
  const servers = [home, fresh, peer, pinned];
  await browser.assertDiscreet({ did, codes: [words, passport.words], servers });
});
