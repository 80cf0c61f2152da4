// Witnesses: those that the browser can reach, and those that only the server or the CLI can.

import assert from "node:assert/strict";
import { test } from "node:test";

import { connect } from "hubkey";
import { apply, Chain, formatInvite, plan, RecoveryCode, requestOffer, Ticket } from "hubkey/owner";

import { outcome } from "../../typescript/test/support/check.js";
import { openBrowser, trusting } from "./support/browser.js";
import { beginRecovery, connectTo, copySheet, typeBack } from "./support/flows.js";
import {
  cliDevice,
  createWithCli,
  eventually,
  startSite,
  ticketOf,
  verdict,
} from "./support/programs.js";

const PRIVATE = "--allow-private-endpoints";
const VERIFIER = [PRIVATE, "--unknown-hubs", "accept"];

async function witnessesAt(server) {
  const { certificate } = await server.client().rpc.hub.getStatus({});
  return certificate.delegation.privileges.flatMap((one) => /^witness:(.*)/.exec(one)?.[1] ?? []);
}

/** Signed now, since an honest server stops signing once its witness tells it of a notice. */
async function stolenMessage(sender, verifier) {
  const audience = "the verifier";
  const { proof } = await sender.client("sign").sign("", { audience, lifetimeSeconds: 3600 });
  return () => outcome(verifier.client("verify").verify(proof, "", { audience }));
}

/** A hub that a program has created under Node, where a witness's pin is checked. */
async function createWitnessed(home, witness) {
  const code = RecoveryCode.generate();
  const owner = await code.key("hub");
  const [chain, server, patienceMs] = [new Chain(owner.did), home.client(), 60_000];
  const dial = (address) => connect(formatInvite(address), { timeoutMs: patienceMs });
  const [ticket] = Ticket.parseAll(await ticketOf(witness));
  await ticket.redeem(owner.did, dial, { patienceMs });
  const offer = await requestOffer(server, "claim", owner.did, { patienceMs });
  const bundle = await plan(chain, { kind: "claim", offer, witnesses: [ticket.witness] }).sign(
    owner,
  );
  const { error, warnings } = await apply(chain, bundle, { server, dial, patienceMs });
  assert.deepEqual([error, warnings], [undefined, []]);
  return { did: owner.did, words: code.exposeWords() };
}

test("witnesses are enrolled, changed, and told of a recovery", async (t) => {
  const site = await startSite(t);
  const [home, fresh, first, second, selfSigned, verifier] = await Promise.all([
    site.startServer(PRIVATE),
    site.startServer(PRIVATE),
    site.startServer("--tls"),
    site.startServer("--tls"),
    site.startServer("--tls"),
    site.startServer(...VERIFIER),
  ]);
  const browser = await openBrowser(t, site.url, trusting(first, second));
  const { page } = browser;
  const cli = cliDevice(t);

  await browser.follow("Create");
  await browser.logIn(home);
  const attempt = async (tickets, expected) => {
    await browser.field("Tickets (recommended)").fill(tickets);
    await browser.press("Continue");
    await browser.see(expected);
  };
  const ticket = await ticketOf(first);
  await attempt(ticket.slice(5), "copy the whole line");
  await attempt(`${ticket}\n${ticket}`, "is named twice");
  await attempt(await ticketOf(selfSigned), "hubkey witness add TICKET");
  await browser.audit("create-witness-untrusted");
  await attempt(`hkw_${"A".repeat(43)}@${first.invite}`, "refuses the ticket");
  await attempt(ticket, "Write down your recovery code");
  await browser.audit("create-sheet-witness");
  await page.emulateMedia({ media: "print" });
  assert.ok((await page.locator("body").innerText()).includes(first.invite));
  await page.emulateMedia({ media: "screen" });
  const { text, words, did } = await copySheet(browser);
  assert.equal(await cli.run("did", "--code-file", cli.file("sheet", text)), did);
  await typeBack(browser, words);
  await browser.see("Link the hub to you?");
  await browser.press("Continue");
  await browser.see("Verifiers ask this witness");
  await page.getByText("Change the duration or the address").click();
  await page.getByLabel("Sign a schedule").uncheck();
  await browser.press("Sign and claim");
  await browser.see("1 of 1 witness confirmed");
  await browser.press("Manage the hub");

  await browser.press("Renew");
  await browser.press("Sign and renew");
  await browser.press("Done");
  assert.deepEqual(await witnessesAt(home), [first.invite]);
  // The thief's delegation names the first witness alone.
  const thief = await stolenMessage(home, verifier);
  assert.equal(await thief(), "ACCEPTED");

  await browser.follow("Witnesses");
  await browser.press("Add a witness");
  await browser.chooseFile("Open a ticket", cli.file("ticket", `${await ticketOf(second)}\r\n`));
  await page.waitForFunction(() => document.querySelector("textarea").value !== "");
  await browser.press("Continue");
  await browser.see("Retires a key in 5 minutes");
  await browser.audit("witness-add");
  await browser.press("Sign and add");
  await browser.see("2 of 2 witnesses confirmed");
  await browser.press("Done");
  assert.deepEqual(await witnessesAt(home), [first.invite, second.invite]);
  await browser.see(second.invite);
  await page.getByRole("listitem").filter({ hasText: first.url }).getByRole("button").click();
  await browser.see("is no longer a witness");
  await browser.press("Sign and remove");
  await browser.press("Done");
  assert.deepEqual(await witnessesAt(home), [second.invite]);
  await browser.see("Former");
  await browser.see("This server asks none at the moment");
  await browser.see(/^Connected$/);
  await browser.audit("witnesses");

  // The owner has only her sheet, and she has corrected it to name the second witness alone.
  await browser.press("Disconnect");
  await browser.press("Forget");
  await browser.press("Forget it");
  await browser.see("Remembered in this browser", "hidden");
  await beginRecovery(browser, [text], did);
  assert.equal(await browser.field("Witnesses").inputValue(), first.invite);
  await browser.logIn(fresh);
  await browser.field("Witnesses").fill(`Witness: ${second.invite}`);
  await browser.press("Continue");
  await browser.see("Ends 3 keys for good");
  await browser.press("Sign and recover");
  await browser.see("2 of 2 witnesses confirmed");
  await browser.see("Verifiers accept the thief until they hear");
  await browser.audit("recover-witnesses");
  assert.deepEqual(await witnessesAt(fresh), [second.invite]);
  await eventually(thief, "KEY_REVOKED");

  const origins = new Set(browser.authorized.map((url) => new URL(url).origin));
  assert.deepEqual([...origins], [home.url, fresh.url]);
  assert.doesNotMatch(await browser.storage(), /hkw_/);
  const servers = [home, fresh, first, second, selfSigned];
  await browser.assertDiscreet({ did, codes: [words], servers });
});

test("a witness that the browser cannot reach is left to the server, or to the CLI", async (t) => {
  const site = await startSite(t);
  const [stolen, fresh, witness, verifier, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer("--tls"),
    site.startServer(...VERIFIER),
    openBrowser(t, site.url),
  ]);
  const { did, words } = await createWitnessed(stolen, witness);
  const thief = await stolenMessage(stolen, verifier);

  await beginRecovery(browser, words, did);
  await browser.field("Witnesses").fill(witness.invite);
  await browser.press("Continue");
  await browser.see("This browser got no answer from these witnesses");
  await browser.press("Sign and end the old keys");
  await browser.see("Not reached");
  await browser.see(`hubkey publish BUNDLE --server '${witness.invite}'`);
  await browser.audit("recover-witness-unreached");
  assert.equal(await thief(), "ACCEPTED");

  await browser.press("Move in to a server");
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.press("Sign and move in");
  await browser.see("1 of 1 witness confirmed");
  await browser.see("Your server says that it answered");
  await eventually(thief, "KEY_REVOKED");
  assert.deepEqual(await witnessesAt(fresh), [witness.invite]);
});

test("a verifier's operator sees the hubs whose recovery it might miss", async (t) => {
  const site = await startSite(t);
  const [sender, verifier, browser] = await Promise.all([
    site.startServer(),
    site.startServer(...VERIFIER),
    openBrowser(t, site.url),
  ]);
  const { did } = await createWithCli(t, sender);
  assert.equal(await verdict(sender, verifier), "ACCEPTED");
  await connectTo(browser, verifier);
  await browser.follow("Witnesses");
  await browser.see(did);
  await browser.see("It names no witness that this server can dial");
  await browser.see("a witness of 0 hubs");
  await browser.audit("witnesses-unheard");
});
