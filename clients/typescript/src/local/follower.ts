import type { Client } from "../client.js";
import { RefusedError } from "../errors.js";
import { log } from "../log.js";
import { Reason, type WatchResponse } from "../proto.js";
import { checkNames, LONGEST_TIMER_MS, wholeNumber } from "../settings.js";
import { describe } from "../text.js";
import type { Authentic } from "./authenticator.js";
import { EMPTY_FILTER, type Facts } from "./facts.js";
import { Freshness } from "./freshness.js";
import { takeIn } from "./intake.js";
import { Backoff, Sleeper } from "./pacing.js";
import { Reporter } from "./reporter.js";

/** A server sends a heartbeat every second. */
const SILENCE_MS = 10_000;
/** The most that `Watch` takes. A longer filter is applied on this side alone. */
const MAX_WATCHED_DIDS = 1_000;
/** A stream that is further behind than this is opened anew. */
const LONGEST_LAG_MS = 10_000;
/** Two machines' clocks drift apart, which would come to hide a lag, or to feign one. */
const STREAM_LIFETIME_MS = 3_600_000;
/** A server that ends each stream sooner than this is failing, whatever it sends first. */
const STEADY_MS = 1_000;

const CLOSED = "the verifier is closed, and follows its server no more";
const NO_TOKEN =
  "the follower's client has no token, so its server asks no witness about the hubs that it meets";

export interface FollowOptions {
  /** The server to follow. With a token, the server also asks the senders' witnesses. */
  readonly client: Client;
  /** The hubs and Passports to follow; by default all. Every other hub is then stale. */
  readonly dids?: readonly string[];
  /** How long it may go without a heartbeat that counts; 60,000 by default. Infinity: no limit. */
  readonly maxStalenessMs?: number;
}

export interface FollowerState {
  /** False while every hub is stale. Single hubs can be stale even so. */
  readonly ready: boolean;
  /** The date of the last heartbeat that counted, in Unix milliseconds. */
  readonly freshAt: number | undefined;
  /** What is wrong with the stream or the reports, until they work again. */
  readonly lastError: string | undefined;
}

/** Feeds a server's records to a verifier, and knows how fresh they are. It starts at once. */
export class Follower {
  readonly #client: Client;
  readonly #dids: string[];
  readonly #facts: Facts;
  readonly #clock: () => number;
  readonly #freshness: Freshness;
  readonly #longestLagMs: number;
  readonly #reporter: Reporter | undefined;
  readonly #backoff = new Backoff();
  readonly #sleeper = new Sleeper();
  /** Those who wait for the first heartbeat that counts, or for the end. */
  readonly #waiting = new Set<() => void>();
  #cursor = "";
  /** Why the last stream ended, until another has caught up. */
  #trouble: string | undefined;
  #closed = false;
  /** The latest stream. With an empty filter there is never one. */
  #stream: AbortController | undefined;

  constructor(options: FollowOptions, facts: Facts, clock: () => number) {
    checkNames(options, ["client", "dids", "maxStalenessMs"]);
    const { client, maxStalenessMs: limit = 60_000 } = options;
    if (limit !== Infinity) wholeNumber("maxStalenessMs", limit, 1, Number.MAX_SAFE_INTEGER);
    if (!(client as Partial<Client> | undefined)?.rpc) {
      throw new TypeError("follow.client: is not a client; make one with connect");
    }
    this.#client = client;
    const dids = [...new Set(options.dids)];
    this.#dids = dids.length <= MAX_WATCHED_DIDS ? dids : [];
    this.#facts = facts;
    this.#clock = clock;
    this.#freshness = new Freshness(limit);
    this.#longestLagMs = Math.min(LONGEST_LAG_MS, limit / 2);
    // On the wire an empty filter would ask for everything.
    if (options.dids?.length === 0) return;
    this.#reporter = client.hasToken ? new Reporter(client, clock) : undefined;
    if (!this.#reporter) log(NO_TOKEN);
    void this.#run();
  }

  /** Why news about this hub, or with none about any hub, may not have arrived, if that is so. */
  staleness(hub: string | undefined, now: number): string | undefined {
    // Even with no limit, since nothing will ever arrive again.
    if (this.#closed) return CLOSED;
    const why = this.#facts.loss ?? this.#freshness.staleness(hub, now);
    return why && this.#trouble ? `${why} (${this.#trouble})` : why;
  }

  /** The last check before a nonce is spent: what the server says of the message's delegation. */
  checkReport(authentic: Authentic): void {
    const { reportFirst } = this.#freshness;
    if (this.#reporter) {
      this.#reporter.check(authentic, reportFirst);
    } else if (reportFirst) {
      const detail = "the server must clear each delegation first, and the follower has no token";
      throw new RefusedError(Reason.STALE, detail);
    }
  }

  state(): FollowerState {
    const stale = this.staleness(undefined, this.#clock());
    return {
      ready: stale === undefined,
      freshAt: this.#freshness.freshAt,
      lastError: stale ?? this.#trouble ?? this.#reporter?.trouble,
    };
  }

  async ready(timeoutMs: number): Promise<void> {
    wholeNumber("timeoutMs", timeoutMs, 0, LONGEST_TIMER_MS);
    if (!this.#stream) throw new Error(EMPTY_FILTER);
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
    if (this.#closed) throw new Error(CLOSED);
    if (!this.#freshness.hasCounted) {
      const why = this.#trouble ?? "the server is slow, or is itself stale";
      throw new Error(`the verifier has not caught up within ${timeoutMs} ms: ${why}`);
    }
  }

  close(): void {
    this.#closed = true;
    this.#stream?.abort();
    this.#sleeper.wake();
    this.#reporter?.close();
    for (const wake of this.#waiting) wake();
  }

  async #run(): Promise<void> {
    while (!this.#closed) {
      try {
        await this.#watch();
      } catch (error) {
        await this.#pauseAfter(describe(error));
      }
    }
  }

  /** Only the first failure of a run of them is logged. */
  async #pauseAfter(trouble: string): Promise<void> {
    if (this.#closed) return;
    if (!this.#trouble) log(`the follower has lost its stream, and keeps trying: ${trouble}`);
    this.#trouble = trouble;
    await this.#sleeper.sleep(this.#backoff.next());
  }

  /** Reads one stream. It returns when the stream has served its time, and otherwise throws. */
  async #watch(): Promise<void> {
    const stream = (this.#stream = new AbortController());
    const abort = (): void => {
      stream.abort(`the server was silent for ${SILENCE_MS} ms`);
    };
    let silence = setTimeout(abort, SILENCE_MS);
    try {
      this.#reporter?.resume();
      const request = { cursor: this.#cursor, dids: this.#dids, reports: !!this.#reporter };
      // Zero lifts the client's deadline.
      const options = { signal: stream.signal, timeoutMs: 0 };
      const openedAt = performance.now();
      for await (const response of this.#client.rpc.record.watch(request, options)) {
        clearTimeout(silence);
        const ageMs = performance.now() - openedAt;
        await this.#apply(response, ageMs);
        if (ageMs >= STREAM_LIFETIME_MS) return;
        silence = setTimeout(abort, SILENCE_MS);
      }
      throw new Error("the server ended the stream");
    } finally {
      clearTimeout(silence);
      // Leaving the loop does not cancel the call.
      stream.abort();
    }
  }

  /** @param ageMs How long the stream had been open when the response arrived. */
  async #apply(response: WatchResponse, ageMs: number): Promise<void> {
    const { records, dropped, heartbeat, cursor } = response;
    const arrivedAt = this.#clock();
    await takeIn(this.#facts, records);
    for (const { did, recordId } of dropped) this.#facts.noteDropped(did, recordId);
    if (cursor !== "") this.#cursor = cursor;
    if (!heartbeat) return;
    const lagMs = Math.max(0, Math.floor(ageMs - Number(heartbeat.elapsedMs ?? ageMs)));
    this.#freshness.hear(heartbeat, arrivedAt, lagMs);
    if (this.#freshness.hasCounted) for (const wake of this.#waiting) wake();
    if (lagMs > this.#longestLagMs) throw new Error(`a heartbeat came ${lagMs} ms late`);
    if (ageMs >= STEADY_MS) this.#backoff.reset();
    this.#trouble = undefined;
  }
}
