import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** The outcome of a call to `verify`: a reason without its prefix, or "no verdict". */
export async function outcome(verification) {
  try {
    await verification;
    return "ACCEPTED";
  } catch (error) {
    // By name, since a bundle has its own copy of the classes.
    if (error.name === "RefusedError") return error.reasonName.replace("REASON_", "");
    if (error.name === "NoVerdictError") return "no verdict";
    throw error;
  }
}

/** Polls until `read` gives the expected value. */
export async function eventually(read, expected) {
  const deadline = Date.now() + 90_000;
  let value = await read();
  while (value !== expected && Date.now() < deadline) {
    await sleep(25);
    value = await read();
  }
  assert.equal(value, expected);
}

/** Serves on loopback for the length of a test, and gives the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** Takes over the library's log for the length of a test, and gives a reader of its lines. */
export function captureLog(t) {
  const { mock } = t.mock.method(console, "warn", () => {});
  return () => mock.calls.map((call) => call.arguments.join(" ")).join("\n");
}

/** A port on loopback that was free a moment ago. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Sets variables for the length of a test. */
export function setEnvironment(t, variables) {
  const before = process.env;
  process.env = { ...before, ...variables };
  t.after(() => (process.env = before));
}
