import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

import { createClient } from "redis";

import { freePort } from "./check.js";

/** Starts a Redis that lasts as long as the test, and gives its process and a way to connect. */
export async function startRedis(t) {
  const port = await freePort();
  const child = spawn("redis-server", ["--bind", "127.0.0.1", "--port", port, "--save", ""]);
  t.after(() => child.kill("SIGKILL"));
  await once(child, "spawn");
  await new Promise((resolve, reject) => {
    child.on("exit", () => reject(new Error("redis-server did not start")));
    createInterface(child.stdout).on("line", (line) => /Ready to accept/.test(line) && resolve());
  });
  const url = `redis://127.0.0.1:${port}`;
  async function connect() {
    const client = createClient({ url, socket: { reconnectStrategy: false } });
    await client.on("error", () => {}).connect();
    return client;
  }
  return { url, child, connect };
}
