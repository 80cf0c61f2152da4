// No slip in the console leads back to a stolen server, or ends an honest key.

import assert from "node:assert/strict";
import { test } from "node:test";

import { RevocationKind } from "hubkey/proto";

import { openBrowser, trusting } from "./support/browser.js";
import { beginRecovery, connectTo, wordsIn } from "./support/flows.js";
import { asAdminOf, createWithCli, reset, startSite } from "./support/programs.js";

const RELY = "Rely on this browser’s certificate check";

test("the page forgets a stolen server, and refuses its pin", async (t) => {
  const site = await startSite(t);
  const [stolen, fresh] = await Promise.all([site.startServer("--tls"), site.startServer()]);
  const browser = await openBrowser(t, site.url, trusting(stolen));
  const { codeFile, did } = await createWithCli(t, stolen);
  const words = wordsIn(codeFile);
  await browser.follow("Manage");
  await browser.logIn(stolen);
  await browser.tick(RELY);
  await browser.press("Connect");
  await browser.see("30 days left");

  // The new server says that it has the old one's certificate.
  await beginRecovery(browser, words, did);
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.page.getByText("Change the duration or the address").click();
  await browser.field("Public address").fill(stolen.invite);
  await browser.see("has the old server's TLS pin");
  await browser.audit("recover-old-pin");
  await browser.press("Sign and end the old keys");
  await browser.see("Nobody has been told");
  const last = await browser.page.locator("main .page > :last-child").innerText();
  assert.match(last, /^Verifiers accept the thief until they hear/);

  await browser.press("Move in to a server");
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.page.getByText("Change the duration or the address").click();
  await browser.field("Public address").fill(stolen.invite);
  await browser.see(/Nothing can be signed.*TLS pin/);
  await browser.page.getByText("If the old server’s pin is refused").click();
  await browser.tick("The reset host keeps a certificate of my own");
  await browser.see("Lets the server speak for your hub");
  await browser.press("Back");
  await browser.press("Cancel");

  await browser.page.reload();
  await browser.follow("Manage");
  await browser.see(did);
  assert.equal(await browser.field("Server address").inputValue(), "");
  assert.equal(await browser.page.getByRole("button", { name: "Use its address" }).count(), 0);

  await beginRecovery(browser, words, did);
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.see("was already recovered");
  await browser.press("Sign and recover");
  await browser.see("To recover a second time, tick the box");
  await browser.tick("Recover a second time");
  await browser.press("Sign and recover");
  await browser.press("Manage the hub");
  await browser.see("30 days left");
  await browser.see("Verifiers accept the thief until they hear");
  await browser.audit("overview-recovered");
  await browser.page.reload();
  await browser.see(did);
  assert.equal(await browser.field("Server address").inputValue(), fresh.invite);
});

test("a browser that hears of another device's recovery renews nothing", async (t) => {
  const site = await startSite(t);
  const [stolen, fresh, peer, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer(),
    openBrowser(t, site.url),
  ]);
  const { cli, codeFile, did } = await createWithCli(t, stolen);
  await connectTo(browser, stolen);
  await browser.follow("Peers");
  await browser.field("Peer address").fill(peer.invite);
  await browser.press("Add peer");
  await browser.see(/^Connected$/);
  // A thief's server would listen to no peer.
  await stolen.client().rpc.peer.removePeer({ url: peer.url });
  const recovery = ["--code-file", codeFile, "--hub", did, "--peer", peer.invite];
  await cli.run("recover", ...recovery, ...asAdminOf(fresh));

  await browser.follow("Overview");
  await browser.press("Renew");
  await browser.paste(wordsIn(codeFile).join(" "));
  await browser.press("Continue");
  await browser.see(/Nothing can be signed.*revoked as compromised/);
  await browser.page.reload();
  await browser.see(did);
  assert.equal(await browser.field("Server address").inputValue(), "");
});

test("moving in again spares a key that the first server did install", async (t) => {
  const site = await startSite(t);
  const [first, second, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    openBrowser(t, site.url),
  ]);
  const { codeFile, did } = await createWithCli(t, first);
  await reset(first);
  await beginRecovery(browser, wordsIn(codeFile), did);
  await browser.logIn(first);
  await browser.press("Continue");
  await browser.page.route("**/Claim", (route) => route.fetch().then(() => route.abort()), {
    times: 1,
  });
  await browser.press("Sign and recover");
  await browser.press("Move in to a server");
  await browser.logIn(second);
  await browser.press("Continue");
  await browser.see("stays valid; retire it");
  await browser.press("Sign and move in");
  await browser.see("Your hub is yours again");
  const key = (await first.client().rpc.hub.getStatus({})).certificate.delegation.delegatedTo;
  const { kind } = await second.client().rpc.revocation.getRevocation({ hubDid: did, key });
  assert.equal(kind, RevocationKind.UNSPECIFIED);
  assert.equal(await browser.page.getByText("outlived the notice").count(), 0);
});
