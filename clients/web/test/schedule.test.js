// Schedules: delivered by the browser where it can reach a witness, and otherwise by the CLI.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";

import { findWords } from "hubkey/owner";

import { openBrowser, trusting } from "./support/browser.js";
import { beginRecovery, connectTo, copySheet, typeBack } from "./support/flows.js";
import { asAdminOf, cliDevice, eventually, startSite, ticketOf } from "./support/programs.js";

const DAY = 86_400;
const statusOf = (server) => server.client().rpc.hub.getStatus({});

/** The days that are left of the server's schedule, and the hours of each entry. */
async function termsAt(server) {
  const { schedule, serverTime } = await statusOf(server);
  const days = schedule && Math.round(Number(schedule.endsAt - serverTime) / DAY);
  return schedule && [days, Number(schedule.lifetimeSeconds) / 3600];
}

/** The signatures of a schedule's second and last entries, which only a witness may have. */
function futureIn(text) {
  const { earlierSignatures, last } = JSON.parse(text).schedule;
  const second = Buffer.from(earlierSignatures, "base64").subarray(64, 128);
  return [second, Buffer.from(last.signatures[0].sig, "base64")];
}

/** Answers the page's next call of a method in the server's place. */
function refuseOnce({ page }, method, detail) {
  const headers = {
    "content-type": "application/grpc-web+proto",
    "access-control-allow-origin": "*",
    "access-control-expose-headers": "grpc-status, grpc-message",
    "grpc-status": "9",
    "grpc-message": encodeURIComponent(detail),
  };
  return page.route(`**/${method}`, (route) => route.fulfill({ headers }), { times: 1 });
}

async function finishCreating(browser) {
  const sheet = await copySheet(browser);
  await typeBack(browser, sheet.words);
  await browser.see("Link the hub to you?");
  await browser.press("Continue");
  await browser.see("Lets the server speak for your hub for 365 days, 24 hours at a time");
  return sheet;
}

/** Saves the schedule, and runs the very command that the page shows, in the CLI's folder. */
async function deliver(browser, cli, server) {
  const text = await browser.download("Save the schedule");
  const command = await browser.page.locator(".command").innerText();
  const words = command.replaceAll("'", "").split(" ").slice(1);
  const file = cli.file(words[1], text);
  cli.file("admin.token", server.file("admin.token"));
  await cli.run(...words);
  assert.ok(!existsSync(file));
  return futureIn(text);
}

test("a schedule is started, changed, extended, recovered and left", async (t) => {
  const site = await startSite(t);
  const [home, fresh, witness, selfSigned] = await Promise.all(
    [[], [], ["--tls"], ["--tls"]].map((flags) => site.startServer(...flags)),
  );
  const browser = await openBrowser(t, site.url, trusting(witness));
  const cli = cliDevice(t);

  await browser.follow("Create");
  await browser.logIn(home);
  await browser.field("Tickets (recommended)").fill(await ticketOf(witness));
  await browser.press("Continue");
  const { words, did } = await finishCreating(browser);
  await browser.audit("schedule-create");
  await browser.press("Sign and claim");
  await browser.see("The schedule is at 1 of 1 witness");
  await browser.press("Manage the hub");
  await browser.see("365 days left");
  await browser.see("24 hours. If you recovered now");
  await browser.see(/^Releasing$/);
  await browser.audit("schedule-overview");

  await browser.press("Change the terms");
  await browser.field("Days until the schedule ends").fill("398");
  await browser.field("Hours that each delegation lasts").fill("1");
  await browser.see("at most 10,000 entries");
  await browser.field("Days until the schedule ends").fill("20");
  await browser.field("Hours that each delegation lasts").fill("12");
  await browser.audit("schedule-change");
  await browser.press("Sign and change");
  await browser.press("Done");
  await browser.see("The schedule ends in 20 days");
  await browser.press("Extend");
  await browser.press("Sign and extend");
  await browser.press("Done");
  assert.deepEqual(await termsAt(home), [20, 12]);

  // The browser reaches one of two witnesses, so the hub moves on and the file remains to do.
  await browser.follow("Witnesses");
  await browser.press("Add a witness");
  const ticket = await ticketOf(selfSigned);
  await browser.field("Ticket").fill(ticket);
  await browser.press("Continue");
  await browser.press("Go on with the command");
  await browser.press("Sign and add");
  await browser.see("The witness is added");
  await browser.see("The schedule is at 1 of 2 witnesses");
  await browser.audit("schedule-partly");
  cli.file("ticket", ticket);
  const future = await deliver(browser, cli, home);
  await browser.see("The schedule is at 2 of 2 witnesses");
  await browser.press("Done");

  await browser.press("Disconnect");
  await beginRecovery(browser, words, did);
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.see("for 20 days, 12 hours at a time");
  await selfSigned.stop();
  await browser.press("Sign and recover");
  await browser.see("Your hub is yours again");
  await browser.see("The thief’s schedule may still run");
  await browser.see("Save the schedule");
  await browser.audit("schedule-recovered");
  await selfSigned.start();
  future.push(...(await deliver(browser, cliDevice(t), fresh)));
  await browser.see("Every witness of the thief’s schedule has heard");
  assert.deepEqual(await termsAt(fresh), [20, 12]);

  await browser.press("Manage the hub");
  await browser.press("Leave the schedule");
  await browser.press("Sign and leave");
  await browser.press("Done");
  await browser.see("Start a schedule");
  assert.equal(await termsAt(fresh), undefined);
  const servers = [home, fresh, witness, selfSigned];
  await browser.assertDiscreet({ did, codes: [words], servers, future, witnesses: [witness] });
});

test("a hub with a self-signed witness is created with one command at the end", async (t) => {
  const site = await startSite(t);
  const [home, fresh, witness, browser] = await Promise.all([
    site.startServer(),
    site.startServer(),
    site.startServer("--tls"),
    openBrowser(t, site.url),
  ]);
  const [cli, ticket] = [cliDevice(t), await ticketOf(witness)];
  await browser.follow("Create");
  await browser.logIn(home);
  await browser.field("Tickets (recommended)").fill(ticket);
  await browser.press("Continue");
  await browser.press("Go on with the command");
  const { words, did } = await finishCreating(browser);
  await browser.see("This browser cannot give the schedule to a witness");
  await browser.press("Sign and claim");
  await browser.see("One step is left");
  await browser.audit("schedule-file");
  assert.equal((await statusOf(home)).certificate, undefined);

  const file = cli.file("schedule", await browser.download("Save the schedule"));
  const foreign = cli.file("ticket", ticket.replace(/=.*/, `=${"A".repeat(43)}`));
  const attempt = cli.run("apply", file, "--witness-file", foreign, ...asAdminOf(home));
  await assert.rejects(attempt, /which the bundle does not name/);
  cli.file("ticket", ticket);
  const future = await deliver(browser, cli, home);
  await browser.see("Your hub is running");
  await browser.see("Delete every copy");
  await browser.audit("schedule-delivered");
  assert.deepEqual(await termsAt(home), [365, 24]);

  await beginRecovery(browser, words, did);
  await browser.logIn(fresh);
  await browser.press("Continue");
  await browser.see("The hub leaves its schedule");
  await browser.see(/^Lets the server speak for your hub for 30 days$/);
  await browser.audit("schedule-fallback");
  await browser.press("Sign and recover");
  await browser.see("Every witness of the thief’s schedule has heard");
  assert.equal(await termsAt(fresh), undefined);
  await browser.assertDiscreet({ did, codes: [words], servers: [home, fresh, witness], future });
});

test("a schedule of the CLI's is shown as one, warned of, and replaced", async (t) => {
  const site = await startSite(t);
  const [home, witness, browser] = await Promise.all([
    site.startServer(),
    site.startServer("--tls"),
    openBrowser(t, site.url),
  ]);
  const cli = cliDevice(t);
  const terms = ["--schedule", "1h", "--lifetime", "12s", "--code-out", cli.file("code")];
  const ticket = cli.file("ticket", await ticketOf(witness));
  await cli.run("create", "--witness-file", ticket, ...terms, ...asAdminOf(home));
  const [words, { hubDid: did }] = [
    findWords(readFileSync(cli.file("code"), "utf8")),
    await statusOf(home),
  ];

  await connectTo(browser, home);
  await browser.follow("Keys");
  await browser.see("New key on a schedule");
  const stored = await browser.storage();
  const expiry = async () => (await statusOf(home)).certificate.delegation.expiresAt;
  const seen = await expiry();
  await eventually(async () => (await expiry()) > seen, true);
  await witness.stop();
  await browser.follow("Overview");
  await browser.see("No witness has released the next delegation");
  await browser.see(/^Silent$/);
  await browser.see("The key has expired");
  await browser.audit("schedule-overdue");
  await browser.follow("Keys");
  const timeline = browser.page.getByRole("list", { name: "Timeline" }).getByRole("listitem");
  assert.equal(await timeline.filter({ hasText: "New key" }).count(), 1);
  await browser.audit("schedule-keys");
  assert.equal(await browser.storage(), stored);
  await witness.start();

  // A plain delegation needs no witness. The first schedule after it is signed, and then lost.
  await browser.follow("Overview");
  await browser.press("Leave the schedule");
  await browser.paste(words.join(" "));
  await browser.press("Continue");
  await refuseOnce(browser, "CommitRotation", "the delegation expired at 1900000000");
  await browser.press("Sign and leave");
  await browser.see(/The delegation expired at 1\d Mar 2030/);
  await browser.press("Send again");
  await browser.press("Done");
  await browser.press("Start a schedule");
  await browser.press("Sign and start");
  const future = futureIn(await browser.download("Save the schedule"));
  await browser.press("Cancel");
  await browser.press("Start a schedule");
  await browser.see("a key with a schedule never has another");
  await browser.audit("schedule-repeated");
  await browser.press("Give that key up");
  await browser.press("Sign and give it up");
  await browser.press("Continue");
  await browser.press("Sign and start");
  future.push(...(await deliver(browser, cli, home)));
  await browser.see("The hub is on a schedule");
  await browser.press("Done");
  await browser.see("365 days left");
  await browser.assertDiscreet({ did, codes: [words], servers: [home, witness], future });
});
