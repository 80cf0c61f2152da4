// Runs the real hubkeyd, and takes it through the owner's ceremonies.

import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { fromBinary } from "@bufbuild/protobuf";
import { connect } from "hubkey";
import { KeyPossessionSchema } from "hubkey/proto";

import { Hub } from "./hub.js";

export const liveHub = () => new Hub(Math.floor(Date.now() / 1000));

export const offeredKey = (offer) => fromBinary(KeyPossessionSchema, offer.possession.payload).key;

export function temporaryDirectory(t) {
  const directory = mkdtempSync(join(tmpdir(), "hubkey-"));
  t.after(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  return directory;
}

/** Starts a server that lasts as long as the test. */
export async function startServer(t, ...flags) {
  const server = new Server(flags);
  t.after(() => server.stop());
  server.dataDir = temporaryDirectory(t);
  await server.start();
  return server;
}

class Server {
  #flags;
  #process;
  #listen = "127.0.0.1:0";

  constructor(flags) {
    this.#flags = flags;
  }

  /** A second start takes the port of the first. */
  async start() {
    const flags = ["--data-dir", this.dataDir, "--listen", this.#listen, ...this.#flags];
    const child = spawn(process.env.HUBKEYD_BIN, flags);
    let log = "";
    child.stderr.on("data", (chunk) => (log += chunk));
    await once(child, "spawn");
    this.#process = child;
    const [line] = await Promise.race([
      once(createInterface(child.stdout), "line"),
      once(child, "close").then(() => [undefined]),
    ]);
    if (line === undefined) throw new Error(`hubkeyd did not start: ${log}`);
    this.invite = line.replace("invite: ", "");
    this.url = new URL(this.invite).origin;
    this.#listen = new URL(this.invite).host;
  }

  async stop() {
    if (this.#process?.kill("SIGKILL")) await once(this.#process, "exit");
  }

  file(name) {
    return readFileSync(join(this.dataDir, name), "utf8");
  }

  client(role = "admin") {
    return connect(this.invite, { token: this.file(`${role}.token`), timeoutMs: 60_000 });
  }

  /** Makes it a new hub's server, and gives the hub and the server's key. */
  async claim() {
    const hub = liveHub();
    const { rpc } = this.client();
    const { offer } = await rpc.hub.prepareClaim({ hubDid: hub.did, challenge: randomBytes(32) });
    const key = offeredKey(offer);
    await rpc.hub.claim({ grant: { records: [hub.delegate(key)] } });
    return { hub, key };
  }
}
