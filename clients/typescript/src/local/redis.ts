import { checkNames, LONGEST_TIMER_MS, wholeNumber } from "../settings.js";
import type { Nonce, ReplayStore } from "./replay.js";

/** Verifiers that share a store may disagree about the time by this many seconds. */
const MARGIN = 60;

/** The part that is used of what `createClient` from the `redis` package gives. */
export interface RedisClient {
  readonly isReady: boolean;
  sendCommand(command: string[]): Promise<unknown>;
}

export interface RedisReplayStoreOptions {
  /** What every key starts with; `hubkey:nonce:` by default. */
  readonly prefix?: string;
  /** How long a verdict waits for Redis; 5 seconds by default. */
  readonly timeoutMs?: number;
}

/** A replay store that processes share, with the same keys in every language. */
export class RedisReplayStore implements ReplayStore {
  readonly #client: RedisClient;
  readonly #prefix: string;
  readonly #timeoutMs: number;

  /** Connecting and closing the client are left to the caller. */
  constructor(client: RedisClient, options: RedisReplayStoreOptions = {}) {
    checkNames(options, ["prefix", "timeoutMs"]);
    if (typeof (client as Partial<RedisClient> | undefined)?.isReady !== "boolean") {
      throw new TypeError("client: is not from createClient in the redis package; await connect()");
    }
    this.#client = client;
    this.#prefix = options.prefix ?? "hubkey:nonce:";
    this.#timeoutMs = wholeNumber("timeoutMs", options.timeoutMs ?? 5_000, 1, LONGEST_TIMER_MS);
  }

  async spend({ hubDid, value, keepUntil }: Nonce, now: number): Promise<boolean> {
    // The client would hold the command back until it has reconnected.
    if (!this.#client.isReady) throw new Error("Redis is not connected");
    const seconds = Math.max(1, keepUntil - now) + MARGIN;
    const command = ["SET", `${this.#prefix}${hubDid}:${value}`, "1", "NX", "EX", String(seconds)];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(new Error(`Redis did not answer within ${this.#timeoutMs} ms`));
      }, this.#timeoutMs);
    });
    try {
      const reply = await Promise.race([this.#client.sendCommand(command), timeout]);
      if (reply !== "OK" && reply !== null) throw new Error("Redis gave neither OK nor nil");
      return reply === "OK";
    } finally {
      clearTimeout(timer);
    }
  }
}
