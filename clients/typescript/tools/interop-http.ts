import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import express from "express";
import { guardExpress, signRequest, type VerifiedMessage } from "hubkey";

import type { Flags } from "./flags.js";

/** Node counts the URL toward its limit on headers, which is 16 KiB by default. */
const MAX_HEADER_BYTES = 1 << 20;

export async function serveExpress(flags: Flags): Promise<string> {
  const app = express();
  app.use(guardExpress(await flags.verifier(), flags.guardOptions()));
  app.use((_request, response) => {
    response.type("text").end((response.locals.hubkey as VerifiedMessage).hubDid);
  });
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, app).listen(0, "127.0.0.1");
  await once(server, "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Runs `next start` on the app in test/next, which reads the same flags. */
export async function serveNext(args: string[]): Promise<string> {
  const app = fileURLToPath(new URL("../../test/next", import.meta.url));
  const start = ["start", app, "--hostname", "127.0.0.1", "--port", "0"];
  const next = spawn(process.execPath, [`${app}/node_modules/next/dist/bin/next`, ...start], {
    env: {
      ...process.env,
      INTEROP_FLAGS: JSON.stringify(args),
      NEXT_TELEMETRY_DISABLED: "1",
      NODE_OPTIONS: `--max-http-header-size=${MAX_HEADER_BYTES}`,
    },
    // The app ends with this pipe, so it cannot outlive this process even if that is killed.
    stdio: ["pipe", "pipe", "inherit"],
  });
  return new Promise((resolve, reject) => {
    next.on("error", reject).on("exit", () => {
      reject(new Error("Next.js did not start"));
    });
    createInterface(next.stdout).on("line", (line) => {
      const url = /http:\/\/127\.0\.0\.1:[1-9]\d*/.exec(line)?.[0];
      if (url) resolve(url);
    });
  });
}

export function httpSender(flags: Flags): (line: string) => Promise<string> {
  const [client, audience] = [flags.client(), flags.required("audience")];
  return async (line) => {
    const { method, url, body } = JSON.parse(line) as {
      method: string;
      url: string;
      body?: string;
    };
    const request = new Request(url, { method, body: body ? Buffer.from(body, "base64") : null });
    const response = await fetch(await signRequest(client, request, { audience }));
    return `${response.status} ${(await response.text()).trim()}`;
  };
}
