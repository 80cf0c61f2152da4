// The exported files on their own, and what the page says when it cannot reach a server.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { promisify } from "node:util";

import sirv from "sirv";

import { CODE, WORDS } from "../../typescript/test/support/sheets.js";
import { openBrowser, trusting } from "./support/browser.js";
import { copySheet, typeBack } from "./support/flows.js";
import { secretsIn } from "./support/leaks.js";
import { listen, path, startServer, startSite } from "./support/programs.js";

test("the policy holds in a folder of a host that sends no header", async (t) => {
  const files = sirv(path("out"));
  const host = createServer((request, response) => {
    if (!request.url.startsWith("/some/folder/")) {
      response.setHeader("content-type", "text/html");
      return response.end('<iframe src="/some/folder/"></iframe>');
    }
    request.url = request.url.replace("/some/folder", "");
    return files(request, response);
  });
  const origin = `http://127.0.0.1:${await listen(t, host)}`;
  const browser = await openBrowser(t, `${origin}/some/folder/#/recover`);
  const { page } = browser;
  await browser.see("Take your hub back");
  assert.equal(
    await page.locator(".masthead").evaluate((bar) => getComputedStyle(bar).display),
    "flex",
  );

  const blocked = await page.evaluate(
    () =>
      new Promise((resolve) => {
        document.addEventListener("securitypolicyviolation", (event) => resolve(event.blockedURI));
        const script = document.createElement("script");
        window.ran = () => resolve("it ran");
        script.textContent = "ran()";
        document.body.append(script);
      }),
  );
  assert.equal(blocked, "inline");
  for (const name of ["index.html", "404.html"]) {
    const html = readFileSync(path(`out/${name}`), "utf8");
    const [, before, policy] = /^(.*?)"Content-Security-Policy" content="(.*?)"/s.exec(html);
    assert.doesNotMatch(before, /<script|<link/);
    assert.match(policy, /^default-src 'none'; script-src 'self'( 'sha256-[^']+')*;/);
    assert.doesNotMatch(policy, /unsafe/);
  }

  await page.goto(origin);
  await page.frameLocator("iframe").getByText("does not run inside another page").waitFor();
});

test("the page names the fault when it cannot use a server", async (t) => {
  const site = await startSite(t);
  const [plain, otherOrigin, untrusted, trusted, down] = await Promise.all([
    site.startServer(),
    startServer(t),
    site.startServer("--tls"),
    site.startServer("--tls"),
    site.startServer(),
  ]);
  await down.stop();
  const browser = await openBrowser(t, site.url, trusting(trusted));
  const attempt = async (invite, token, expected) => {
    await browser.field("Server address").fill(invite);
    await browser.field("Admin token").fill(token);
    await browser.press("Continue");
    await browser.see(expected);
  };

  await browser.follow("Create");
  await attempt(down.invite, "any", "Nothing answers at");
  await attempt(otherOrigin.invite, "any", `--web-origin ${site.url}`);
  await attempt(plain.invite, "wrong", "does not know this token");
  await attempt(plain.invite, plain.file("sign.token"), "not an admin token");
  await attempt(plain.invite, WORDS.join("-"), "looks like a recovery code");
  await attempt(untrusted.invite, "any", "cannot check the invite’s pin");
  await browser.tick("Rely on this browser’s certificate check");
  await browser.press("Continue");
  await browser.see("does not trust the certificate");
  await browser.audit("create-untrusted");
  await browser.page.clock.setFixedTime(Date.now() + 600_000);
  await attempt(trusted.url, trusted.file("admin.token"), "Write down your recovery code");
  await typeBack(browser, (await copySheet(browser)).words);
  await browser.see("Link the hub to you?");
  await browser.press("Continue");
  await browser.see("is over 5 minutes off this device's");
});

test("the local server refuses a port that another program holds", async (t) => {
  const port = String(await listen(t, createServer()));
  const serve = promisify(execFile)(process.execPath, [path("scripts/serve.js"), "--port", port]);
  await assert.rejects(serve, { code: 1, stderr: /another program is listening/ });
});

test("the search for secrets finds them in any usual spelling", () => {
  // The owner key's seed for CODE, from the Rust SDK's tests.
  const seed = "39a3d90aa24cbdbf1d9499f052088cb34b51358bb4a4ae0ac92a808868b7fa9a";
  const padded = Buffer.from(`ff${seed}ff`, "hex");
  for (const planted of [padded, seed, padded.toString("base64"), padded.join()]) {
    assert.deepEqual(secretsIn(planted, WORDS), ["hub-owner"]);
  }
  for (const planted of [JSON.stringify(WORDS), encodeURI(CODE), Buffer.from(CODE, "utf16le")]) {
    assert.deepEqual(secretsIn(planted, WORDS), ["words"]);
  }
});
