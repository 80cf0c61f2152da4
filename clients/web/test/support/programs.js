// The real programs around the console: its own server, hubkeyd and the CLI.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import { outcome } from "../../../typescript/test/support/check.js";
import { startServer, temporaryDirectory } from "../../../typescript/test/support/server.js";
import { CLI } from "./binaries.js";

export { eventually, listen } from "../../../typescript/test/support/check.js";
export { startServer, temporaryDirectory };

export const path = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));

/** Serves the export as `./run serve` does, and starts servers that allow its origin. */
export async function startSite(t) {
  const child = spawn(process.execPath, [path("scripts/serve.js"), "--port", "0"]);
  t.after(() => child.kill());
  const [line] = await once(createInterface(child.stdout), "line");
  const url = line.replace("console: ", "");
  return { url, startServer: (...flags) => startServer(t, "--web-origin", url, ...flags) };
}

/** The CLI on a device of its own. */
export function cliDevice(t) {
  const folder = temporaryDirectory(t);
  const file = (name, content) => {
    if (content !== undefined) writeFileSync(join(folder, name), content, { mode: 0o600 });
    return join(folder, name);
  };
  const env = {
    HUBKEY_HOME: file("home"),
    HUBKEY_PASSPHRASE_FILE: file("passphrase", "a passphrase for a test"),
    HUBKEY_WORK_FACTOR: "10",
  };
  const run = async (...words) => {
    const { stdout } = await promisify(execFile)(CLI, [...words, "--timeout", "60s"], {
      env,
      cwd: folder,
    });
    return stdout.trim();
  };
  return { file, run };
}

export const tokenFile = (server) => join(server.dataDir, "admin.token");
export const asAdminOf = (server) => ["--server", server.invite, "--token-file", tokenFile(server)];

export async function ticketOf(witness) {
  const { secret } = await witness.client().rpc.witness.createTicket({});
  return `${secret}@${witness.invite}`;
}

/** A hub that the CLI has created on a server. */
export async function createWithCli(t, server) {
  const cli = cliDevice(t);
  const codeFile = cli.file("code");
  await cli.run("create", "--code-out", codeFile, ...asAdminOf(server));
  return { cli, codeFile, did: await cli.run("did", "--code-file", codeFile) };
}

/** Stops a server, and runs a copy of its data directory elsewhere. */
export async function steal(t, server) {
  await server.stop();
  const thief = await startServer(t);
  await thief.stop();
  rmSync(thief.dataDir, { recursive: true });
  cpSync(server.dataDir, thief.dataDir, { recursive: true });
  await thief.start();
  // An honest server stops signing once a peer tells it of a notice, and a thief's would not.
  const { peer } = thief.client().rpc;
  for (const { endpoint } of (await peer.listPeers({})).peers)
    await peer.removePeer({ url: endpoint.url });
  return thief;
}

/** Runs `hubkeyd reset` on a server's host. */
export async function reset(server) {
  await server.stop();
  await promisify(execFile)(process.env.HUBKEYD_BIN, ["reset", "--data-dir", server.dataDir]);
  await server.start();
}

/** What one server makes of a fresh message from another. */
export async function verdict(sender, verifier) {
  const audience = "the verifier";
  const { proof } = await sender.client("sign").sign("hello", { audience });
  return outcome(verifier.client("verify").verify(proof, "hello", { audience }));
}
