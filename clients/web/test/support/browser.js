// A real Chromium on the exported console, which records all that the page sends and stores.

import assert from "node:assert/strict";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

import axe from "axe-core";
import { chromium } from "playwright-core";

import { dumpStorage, filesIn, holds, secretsIn } from "./leaks.js";
import { tokenFile } from "./programs.js";

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];
const DESKTOP = { width: 1100, height: 800 };
const PHONE = { width: 360, height: 740 };
/** Where to save pictures of every screen, for a person to look at. */
const PICTURES = process.env.SCREENSHOT_DIR;

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find(existsSync);
  const found = process.env.CHROMIUM_BIN || onPath;
  assert.ok(found, "install Chromium, or name it in CHROMIUM_BIN");
  return found;
}

/** A flag that stands in for certificates from an authority, for these keys in this one browser. */
export function trusting(...servers) {
  const pinOf = ({ invite }) => Buffer.from(invite.split("=")[1], "base64url").toString("base64");
  return `--ignore-certificate-errors-spki-list=${servers.map(pinOf).join()}`;
}

export async function openBrowser(t, url, ...flags) {
  const profile = mkdtempSync(join(tmpdir(), "hubkey-browser-"));
  const launch = chromium.launchPersistentContext(profile, {
    executablePath: findChromium(),
    args: [...FLAGS, ...flags],
    viewport: DESKTOP,
    locale: "en-GB",
    reducedMotion: "reduce",
  });
  // Before the launch ends: a test may fail meanwhile, and an open browser would keep Node running.
  t.after(async () => {
    await (await launch.catch(() => undefined))?.close();
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  });
  const context = await launch;
  context.setDefaultTimeout(60_000);
  const browser = new Browser(context, profile, url);
  await browser.page.goto(url);
  return browser;
}

class Browser {
  #context;
  #profile;
  #url;
  #requests = [];
  #logged = [];
  #crashes = [];

  constructor(context, profile, url) {
    this.#context = context;
    this.#profile = profile;
    this.#url = url;
    [this.page] = context.pages();
    context.on("request", (request) => this.#requests.push(request));
    this.page.on("console", (message) => this.#logged.push(message.text()));
    this.page.on("pageerror", (error) => this.#crashes.push(error.message));
    this.page.on("dialog", (dialog) => dialog.accept());
  }

  /** An open dialog, since the page behind it is out of reach; otherwise the page. */
  get #front() {
    return this.page.locator("dialog[open], body:not(:has(dialog[open]))");
  }

  press(name) {
    return this.#front.getByRole("button", { name, exact: true }).click();
  }

  follow(name) {
    return this.#front.getByRole("link", { name, exact: typeof name === "string" }).click();
  }

  field(label) {
    return this.#front.getByLabel(label, { exact: true });
  }

  tick(label) {
    return this.#front.getByLabel(label).check();
  }

  see(text, state = "visible") {
    return this.#front.getByText(text).first().waitFor({ state });
  }

  async logIn(server) {
    await this.field("Server address").fill(server.invite);
    await this.chooseFile("Open file", tokenFile(server));
    await this.page.waitForFunction(() => document.querySelector(".masked").value !== "");
  }

  async chooseFile(button, file) {
    const [chooser] = await Promise.all([
      this.page.waitForEvent("filechooser"),
      this.press(button),
    ]);
    await chooser.setFiles(file);
  }

  async paste(text) {
    await this.field("Word 1").evaluate((input, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", text);
      input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }, text);
  }

  async download(button) {
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.press(button)]);
    return readFileSync(await file.path(), "utf8");
  }

  /** The requests so far that carried a token, by their URL. */
  get authorized() {
    return this.#requests.filter((one) => one.headers().authorization).map((one) => one.url());
  }

  storage() {
    return this.page.evaluate(dumpStorage);
  }

  /** Checks the present screen with axe: light on a desktop, and dark on a phone. */
  async audit(name) {
    if (await this.page.evaluate(() => !window.axe)) await this.page.evaluate(axe.source);
    await this.#show(name, "dark", PHONE);
    const overflows = await this.page.evaluate(() =>
      [document.documentElement, ...document.querySelectorAll("dialog")].some(
        (box) => box.scrollWidth > box.clientWidth,
      ),
    );
    assert.ok(!overflows, `${name} is wider than a phone`);
    await this.#runAxe(name, { runOnly: ["color-contrast", "scrollable-region-focusable"] });
    if (PICTURES) await this.#show(name, "light", PHONE);
    if (PICTURES) await this.#show(name, "dark", DESKTOP);
    await this.#show(name, "light", DESKTOP);
    await this.#runAxe(name, {});
  }

  async #show(name, colorScheme, size) {
    await this.page.emulateMedia({ colorScheme });
    await this.page.setViewportSize(size);
    if (!PICTURES) return;
    const path = join(PICTURES, `${name}-${colorScheme}-${size.width}.png`);
    await this.page.screenshot({ path, fullPage: !(await this.page.locator("dialog").count()) });
  }

  async #runAxe(name, options) {
    const run = (options) =>
      window.axe.run({ ...options, preload: false, resultTypes: ["violations"] });
    const { violations } = await this.page.evaluate(run, options);
    const found = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    assert.deepEqual(found, [], `axe on ${name}`);
  }

  /**
   * Closes the browser, and asserts that the page called only these servers, broke no policy,
   * and left nothing of these codes in a request, its storage, its log or the browser's files.
   * The signatures of `future` entries may be in requests to the `witnesses`, and nowhere else.
   */
  async assertDiscreet({ did, codes, servers, keyWasKept = false, future = [], witnesses = [] }) {
    assert.deepEqual(this.#crashes, []);
    assert.deepEqual(
      this.#logged.filter((line) => /Content Security Policy/.test(line)),
      [],
    );
    const allowed = [this.#url, ...servers.map(({ url }) => url)].map((url) => new URL(url).origin);
    const origins = this.#requests.map((request) => new URL(request.url()).origin);
    assert.deepEqual(
      origins.filter((origin) => !allowed.includes(origin)),
      [],
    );

    const sent = this.#requests.flatMap((request) => [
      Buffer.from(request.url() + JSON.stringify(request.headers())),
      request.postDataBuffer() ?? Buffer.of(),
    ]);
    const stored = Buffer.from(await this.storage());
    await this.#context.close();
    const places = {
      requests: Buffer.concat(sent),
      storage: stored,
      files: filesIn(this.#profile),
    };
    for (const [place, bytes] of Object.entries(places)) {
      assert.ok(bytes.includes(did), `the search of the ${place} cannot see even the DID`);
      // A browser writes a non-extractable key to its profile like any other value.
      const excused = keyWasKept && place === "files" ? "hub-owner" : undefined;
      const leaks = codes.flatMap((words) => secretsIn(bytes, words));
      assert.deepEqual(
        leaks.filter((secret) => secret !== excused),
        [],
        `secrets in the ${place}`,
      );
    }
    assert.deepEqual(
      codes.flatMap((words) => secretsIn(this.#logged.join("\n"), words)),
      [],
    );
    const elsewhere = this.#requests
      .filter((request) => !witnesses.some(({ url }) => url === new URL(request.url()).origin))
      .map((request) => request.postDataBuffer() ?? Buffer.of());
    const hosts = servers.filter(({ dataDir }) => dataDir && future.length > 0);
    const hideouts = {
      ...places,
      requests: Buffer.concat(elsewhere),
      log: this.#logged.join("\n"),
      servers: Buffer.concat(hosts.map(({ dataDir }) => filesIn(dataDir))),
    };
    for (const signature of future) {
      if (witnesses.length > 0) assert.ok(holds(places.requests, signature), "the search is blind");
      for (const [place, bytes] of Object.entries(hideouts)) {
        assert.ok(!holds(bytes, signature), `a future entry in the ${place}`);
      }
    }
    for (const server of servers.filter((server) => server.dataDir)) {
      assert.ok(!stored.includes(server.file("admin.token").trim()), "a token is stored");
    }
  }
}
