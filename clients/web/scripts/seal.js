// Writes a content security policy into each exported page, so that it holds on any static host.

import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** A policy in a page binds only what follows it, so it comes right after this. */
const FIRST_TAG = '<head><meta charSet="utf-8"/>';

/** @param {string} html */
function policy(html) {
  const inline = [...html.matchAll(/<script(?![^>]* src=)[^>]*>(.*?)<\/script>/gs)];
  const hashes = inline.map(
    ([, script = ""]) => `'sha256-${createHash("sha256").update(script).digest("base64")}'`,
  );
  return [
    "default-src 'none'",
    ["script-src 'self'", ...new Set(hashes)].join(" "),
    "style-src 'self'",
    "img-src 'self'",
    // The owner names the servers, so any host may be one. Plaintext is for loopback alone.
    "connect-src https: http://127.0.0.1:* http://localhost:*",
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
}

const [folder = "out"] = process.argv.slice(2);
for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
  if (!name.endsWith(".html")) continue;
  const html = readFileSync(join(folder, name), "utf8");
  if (!html.includes(FIRST_TAG)) throw new Error(`${name} does not start with ${FIRST_TAG}`);
  const tag = `<meta http-equiv="Content-Security-Policy" content="${policy(html)}"/>`;
  writeFileSync(join(folder, name), html.replace(FIRST_TAG, FIRST_TAG + tag));
}
