// What the interop programs make from their flags.

import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";

import { type Client, connect, LocalVerifier, RedisReplayStore, type Verifier } from "hubkey";
import type { GuardOptions, ReplayStore } from "hubkey";

const TEXT = { type: "string" } as const;
const OPTIONS = {
  server: TEXT,
  "token-file": TEXT,
  "ca-file": TEXT,
  verifier: TEXT,
  audience: TEXT,
  "expected-hub": TEXT,
  redis: TEXT,
  framework: TEXT,
};
type Name = keyof typeof OPTIONS;

export class Flags {
  readonly verb: string | undefined;
  readonly values: Partial<Record<Name, string>>;

  constructor(args: string[]) {
    const { values, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
    this.verb = positionals[0];
    this.values = values;
  }

  required(name: Name): string {
    const value = this.values[name];
    if (value === undefined) throw new Error(`--${name} is required`);
    return value;
  }

  client(): Client {
    const caFile = this.values["ca-file"];
    return connect(this.required("server"), {
      token: readFileSync(this.required("token-file"), "utf8"),
      ca: caFile === undefined ? undefined : readFileSync(caFile),
    });
  }

  guardOptions(): GuardOptions {
    return { audience: this.required("audience"), expectedHub: this.required("expected-hub") };
  }

  async verifier(): Promise<Verifier> {
    const { verifier, redis } = this.values;
    if (verifier === "remote" && redis === undefined) return this.client();
    if (verifier !== "local")
      throw new Error("--verifier must be local, or remote with no --redis");
    const replayStore = redis === undefined ? undefined : await redisStore(redis);
    const local = new LocalVerifier({ follow: { client: this.client() }, replayStore });
    await local.ready(120_000);
    return local;
  }
}

async function redisStore(url: string): Promise<ReplayStore> {
  const { createClient } = await import("redis");
  return new RedisReplayStore(await createClient({ url }).on("error", console.error).connect());
}
