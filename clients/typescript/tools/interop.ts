// The HTTP sender and receiver that the cross-language tests drive.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { parseArgs } from "node:util";

import express from "express";
import { connect, guardExpress, LocalVerifier, signRequest } from "hubkey";
import type { VerifiedMessage, Verifier } from "hubkey";

import { filterLines } from "./lines.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    server: { type: "string" },
    "token-file": { type: "string" },
    "ca-file": { type: "string" },
    verifier: { type: "string" },
    audience: { type: "string" },
    "expected-hub": { type: "string" },
  },
});
const audience = required("audience");
const caFile = values["ca-file"];
const client = connect(required("server"), {
  token: readFileSync(required("token-file"), "utf8"),
  ca: caFile === undefined ? undefined : readFileSync(caFile),
});

if (positionals[0] === "serve") await serve();
else if (positionals[0] === "send") await filterLines(send);
else throw new Error("the first argument must be serve or send");

async function serve(): Promise<void> {
  process.stdin.on("end", () => process.exit()).resume();
  const app = express();
  app.use(guardExpress(await verifier(), { audience, expectedHub: required("expected-hub") }));
  app.use((_request, response) => {
    response.type("text").end((response.locals.hubkey as VerifiedMessage).hubDid);
  });
  // Node counts the URL toward its limit on headers, which is 16 KiB by default.
  const server = createServer({ maxHeaderSize: 1 << 20 }, app).listen(0, "127.0.0.1");
  await once(server, "listening");
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
}

async function verifier(): Promise<Verifier> {
  if (values.verifier === "remote") return client;
  if (values.verifier !== "local") throw new Error("--verifier must be remote or local");
  const local = new LocalVerifier({ follow: { client } });
  await local.ready(120_000);
  return local;
}

async function send(line: string): Promise<string> {
  try {
    const { method, url, body } = JSON.parse(line) as {
      method: string;
      url: string;
      body?: string;
    };
    const request = new Request(url, { method, body: body ? Buffer.from(body, "base64") : null });
    const response = await fetch(await signRequest(client, request, { audience }));
    return `${response.status} ${oneLine(await response.text())}`;
  } catch (error) {
    return `ERROR ${oneLine(String(error))}`;
  }
}

function oneLine(text: string): string {
  return text.trim().replace(/\s+/g, " ");
}

function required(name: keyof typeof values): string {
  const value = values[name];
  if (value === undefined) throw new Error(`--${name} is required`);
  return value;
}
