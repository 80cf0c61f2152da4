// Serves the exported console to this machine alone.

import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

import sirv from "sirv";

/** The port whose origin `hubkeyd` allows by default. */
const DEFAULT_PORT = 7421;

/** What a page cannot say about itself. The rest of the policy is in the files. */
const HEADERS = new Map([
  ["Content-Security-Policy", "frame-ancestors 'none'"],
  ["Cross-Origin-Opener-Policy", "same-origin"],
  ["X-Content-Type-Options", "nosniff"],
]);

/** @param {string} problem @returns {never} */
function fail(problem) {
  console.error(`error: ${problem}`);
  process.exit(1);
}

function chosenPort() {
  let port;
  try {
    port = parseArgs({ options: { port: { type: "string" } } }).values.port;
  } catch (error) {
    fail(`${error instanceof Error ? error.message : error}; the only option is --port PORT`);
  }
  if (port === undefined) return DEFAULT_PORT;
  if (!/^\d+$/.test(port) || Number(port) > 65_535) fail("--port takes a number up to 65535");
  return Number(port);
}

const port = chosenPort();
// `dev` reads the folder on each request, so that a rebuild shows without a restart.
const files = sirv(fileURLToPath(new URL("../out", import.meta.url)), { dev: true });
const server = createServer((request, response) => files(request, response.setHeaders(HEADERS)));

server.on("error", (error) => {
  const taken = "code" in error && error.code === "EADDRINUSE";
  fail(
    taken
      ? `another program is listening on port ${port}. Type no recovery code into a page that ` +
          "you did not start: stop that program, or choose another port with --port"
      : error.message,
  );
});
server.listen(port, "127.0.0.1", () => {
  const bound = /** @type {import("node:net").AddressInfo} */ (server.address()).port;
  const origin = `http://127.0.0.1:${bound}`;
  console.log(`console: ${origin}`);
  if (bound !== DEFAULT_PORT) console.log(`Start hubkeyd with --web-origin ${origin}`);
});
