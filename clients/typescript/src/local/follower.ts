import type { Client } from "../client.js";
import type { WatchResponse } from "../proto.js";
import { LONGEST_TIMER_MS, wholeNumber } from "../settings.js";
import { describe } from "../text.js";
import type { Facts } from "./facts.js";
import { Freshness } from "./freshness.js";
import { takeIn } from "./intake.js";

/** A server sends a heartbeat every second. */
const SILENCE_MS = 10_000;
/** The most that `Watch` takes. A longer filter is applied on this side alone. */
const MAX_WATCHED_DIDS = 1_000;
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5_000;

export interface FollowOptions {
  /** The server to follow. It needs no token, though one lifts the limit on streams. */
  readonly client: Client;
  /** The hubs and Passports to follow; by default all. Every other hub is then stale. */
  readonly dids?: readonly string[];
  /** How long it may go without a heartbeat that counts; 60,000 by default. Infinity: no limit. */
  readonly maxStalenessMs?: number;
}

/** Feeds a server's records to a verifier, and knows how fresh they are. It starts at once. */
export class Follower {
  readonly #client: Client;
  readonly #dids: string[];
  readonly #facts: Facts;
  readonly #clock: () => number;
  readonly #freshness: Freshness;
  /** Those who wait for the first heartbeat that counts, or for the end. */
  readonly #waiting = new Set<() => void>();
  #cursor = "";
  #pauseMs = FIRST_PAUSE_MS;
  /** Why the last stream ended, until another has caught up. */
  #trouble: string | undefined;
  #closed = false;
  /** Ends the stream or the pause that is under way. */
  #interrupt: (() => void) | undefined;

  constructor(options: FollowOptions, facts: Facts, clock: () => number) {
    const { maxStalenessMs: limit = 60_000 } = options;
    if (limit !== Infinity) wholeNumber("maxStalenessMs", limit, 1, Number.MAX_SAFE_INTEGER);
    this.#client = options.client;
    const dids = [...new Set(options.dids)];
    this.#dids = dids.length <= MAX_WATCHED_DIDS ? dids : [];
    this.#facts = facts;
    this.#clock = clock;
    this.#freshness = new Freshness(limit);
    void this.#run();
  }

  staleness(hub: string, now: number): string | undefined {
    // Even with no limit, since nothing will ever arrive again.
    if (this.#closed) return "the verifier is closed";
    const why = this.#freshness.staleness(hub, now);
    return why && this.#trouble ? `${why} (${this.#trouble})` : why;
  }

  async ready(timeoutMs: number): Promise<void> {
    wholeNumber("timeoutMs", timeoutMs, 0, LONGEST_TIMER_MS);
    if (!this.#freshness.hasCounted && !this.#closed) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          clearTimeout(timer);
          this.#waiting.delete(wake);
          resolve();
        };
        const timer = setTimeout(wake, timeoutMs);
        this.#waiting.add(wake);
      });
    }
    if (this.#closed) throw new Error("the verifier is closed");
    if (!this.#freshness.hasCounted) {
      const why = this.#trouble ?? "the server is slow, or is itself stale";
      throw new Error(`the verifier has not caught up within ${timeoutMs} ms: ${why}`);
    }
  }

  close(): void {
    this.#closed = true;
    this.#interrupt?.();
    for (const wake of this.#waiting) wake();
  }

  async #run(): Promise<void> {
    while (!this.#closed) {
      try {
        await this.#watch();
        this.#trouble = "the server ended the stream";
      } catch (error) {
        this.#trouble = describe(error);
      }
      await this.#pause();
    }
  }

  async #watch(): Promise<void> {
    const stream = new AbortController();
    const abort = (): void => {
      stream.abort(`the server was silent for ${SILENCE_MS} ms`);
    };
    this.#interrupt = abort;
    let silence = setTimeout(abort, SILENCE_MS);
    try {
      const request = { cursor: this.#cursor, dids: this.#dids };
      // Zero lifts the client's deadline.
      const options = { signal: stream.signal, timeoutMs: 0 };
      for await (const response of this.#client.rpc.record.watch(request, options)) {
        clearTimeout(silence);
        await this.#apply(response);
        silence = setTimeout(abort, SILENCE_MS);
      }
    } finally {
      clearTimeout(silence);
      // Leaving the loop does not cancel the call.
      stream.abort();
    }
  }

  async #apply({ records, dropped, heartbeat, cursor }: WatchResponse): Promise<void> {
    const arrivedAt = this.#clock();
    await takeIn(this.#facts, records);
    for (const { did, recordId } of dropped) this.#facts.noteDropped(did, recordId);
    if (cursor !== "") this.#cursor = cursor;
    if (!heartbeat) return;
    this.#freshness.hear(heartbeat, arrivedAt);
    this.#pauseMs = FIRST_PAUSE_MS;
    this.#trouble = undefined;
    if (this.#freshness.hasCounted) for (const wake of this.#waiting) wake();
  }

  /** Doubles each time, and is cut by up to half so that followers do not return in step. */
  async #pause(): Promise<void> {
    if (this.#closed) return;
    const pauseMs = this.#pauseMs * (1 - Math.random() / 2);
    this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, pauseMs);
      this.#interrupt = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
