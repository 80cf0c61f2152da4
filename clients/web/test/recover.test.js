// Recoveries in which little goes right.

import assert from "node:assert/strict";
import { createServer } from "node:net";
import { test } from "node:test";

import { Chain, parseAddress, plan, RecoveryCode } from "hubkey/owner";
import { RevocationKind } from "hubkey/proto";

import { newKey } from "../../typescript/test/support/hub.js";
import { openBrowser } from "./support/browser.js";
import { beginRecovery, wordsIn } from "./support/flows.js";
import { createWithCli, listen, reset, startSite, verdict } from "./support/programs.js";

const typesIn = (bundle) =>
  JSON.parse(bundle).records.map(({ payloadType }) => payloadType.split(".")[2]);

test("a code from the CLI recovers its hub, though the new server is silent at first", async (t) => {
  const site = await startSite(t);
  const [stolen, fresh, peer, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer("--unknown-hubs", "accept"),
    openBrowser(t, site.url),
  ]);
  const { cli, codeFile, did } = await createWithCli(t, stolen);
  await cli.run("chain", "--out", cli.file("chain"));
  await cli.run("publish", cli.file("chain"), "--server", peer.invite);
  const silent = { url: `http://127.0.0.1:${await listen(t, createServer())}` };
  const words = wordsIn(codeFile);

  await browser.follow("Recover");
  await browser.press("Continue");
  await browser.see("Type or paste the 24 words first");
  await browser.paste(words.with(6, "abandun").join(", "));
  await browser.press("Continue");
  await browser.see("Word 7 is not in the word list (perhaps: abandon");
  await browser.audit("recover-misspelt");
  await browser.field("Word 7").fill(words[6] === "zoo" ? "zone" : "zoo");
  await browser.field("Hub DID (optional)").fill(did);
  await browser.press("Continue");
  await browser.see("Word 7 is in the word list, but is not the right one");
  const exposed = await browser.page.$$eval("input:not([hidden])", (inputs) =>
    inputs.filter(
      (one) => one.spellcheck || one.translate || one.autocomplete !== "off" || one.name,
    ),
  );
  assert.deepEqual(exposed, []);

  const utf16 = Buffer.from(`\ufeffMy code:\r\n${words.join("\r\n")}`, "utf16le");
  await browser.chooseFile("Read from a file", cli.file("notepad.txt", utf16));
  await browser.page.getByRole("alert").filter({ hasText: "Word 7" }).waitFor({ state: "hidden" });
  await browser.field("Hub DID (optional)").fill("");
  await browser.press("Continue");
  await browser.see(did);
  await browser.press("Yes, this is my hub");
  await browser.see("Compare the DID first");
  await browser.tick("I have compared it");
  await browser.press("Yes, this is my hub");

  await browser.field("Server address").fill(silent.url);
  await browser.field("Admin token").fill("any");
  await browser.field("Reason (optional)").fill(words.join(" "));
  await browser.press("Continue");
  await browser.see("looks like a recovery code");
  await browser.field("Reason (optional)").fill("");
  await browser.field("Peers").fill(peer.invite);
  await browser.press("Continue");
  await browser.see("Asking the servers");
  await browser.audit("recover-waiting");
  await browser.see("The new server is not ready");
  await browser.audit("recover-no-server");
  await browser.press("Sign and end the old keys");
  const endings = ["compromise-notice", "revocation"];
  assert.deepEqual(typesIn(await browser.download("Download the bundle")), endings);
  await browser.see("1 of 1 peer confirmed");
  assert.equal(await verdict(stolen, peer), "KEY_REVOKED");
  await browser.audit("recover-homeless");

  await browser.press("Move in to a server");
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.press("Sign and move in");
  await browser.see("Your hub is yours again");
  const whole = await browser.download("Download the bundle");
  assert.deepEqual(typesIn(whole), [...endings, "delegation", "announcement"]);
  assert.equal(await verdict(fresh, peer), "ACCEPTED");
  await browser.assertDiscreet({ did, codes: [words], servers: [silent, fresh, peer] });
});

test("a key that outlives the notice is found and ended", async (t) => {
  const site = await startSite(t);
  const [peer, browser] = await Promise.all([site.startServer(), openBrowser(t, site.url)]);
  const silent = `http://127.0.0.1:${await listen(t, createServer())}`;
  const code = RecoveryCode.generate();
  const owner = await code.key("hub");
  await beginRecovery(browser, code.exposeWords(), owner.did);
  await browser.field("Peers").fill(`${peer.invite}\n${silent}`);
  await browser.press("Continue");
  await browser.press("Stop waiting");
  await browser.see("Ends every key that your hub has had");

  // Only now does the peer hear of a delegation that was signed with a fast clock.
  const offer = { hubDid: owner.did, key: newKey().did, endpoint: parseAddress(peer.invite) };
  const ahead = plan(new Chain(owner.did), { kind: "claim", offer }, Date.now() + 7_200_000);
  const { rpc } = peer.client();
  await rpc.record.publish({
    records: (await ahead.sign(owner)).records.map((one) => one.envelope),
  });

  await browser.press("Sign and end the old keys");
  await browser.press("End it now");
  await browser.see(offer.key);
  await browser.press("Sign and revoke");
  await browser.see("1 of 2 peers confirmed");
  const { kind } = await rpc.revocation.getRevocation({ hubDid: owner.did, key: offer.key });
  assert.equal(kind, RevocationKind.COMPROMISED);
});

test("a reset server takes its hub back, though an answer is lost and storage is blocked", async (t) => {
  const site = await startSite(t);
  const [server, peer, browser] = await Promise.all([
    site.startServer(),
    site.startServer("--unknown-hubs", "accept"),
    openBrowser(t, site.url),
  ]);
  const { codeFile, did } = await createWithCli(t, server);
  await browser.page.evaluate(() => {
    indexedDB.open = () => {
      throw new DOMException("blocked", "SecurityError");
    };
  });
  await beginRecovery(browser, wordsIn(codeFile), did);
  await browser.logIn(server);
  await browser.press("Continue");
  await browser.see("run hubkeyd reset on the host");
  await browser.press("Back");

  await reset(server);
  await browser.field("Admin token").fill(server.file("admin.token"));
  await browser.press("Continue");
  const loseAnswer = (route) => route.fetch().then(() => route.abort());
  await browser.page.route("**/Claim", loseAnswer, { times: 1 });
  await browser.press("Sign and recover");
  await browser.press("Try again");
  await browser.see("Your hub is yours again");
  assert.equal(await verdict(server, peer), "ACCEPTED");
});
