import type { Heartbeat } from "../proto.js";
import { isDid } from "../protocol/did.js";

/** Staleness passed on this often is going round a cycle of peers, and is ignored. */
const MAX_HOPS = 16;
/** Bounds what a server can make a follower remember. One that names more counts for nothing. */
const MAX_HUBS = 256;

/** What one server's heartbeats have shown. Times are Unix milliseconds. */
export class Freshness {
  readonly #limitMs: number;
  /** The last heartbeat from the server while it was not stale about everything. */
  #freshAt: number | undefined;
  /** Every hub that the server has said it serves. A thief cannot take that back. */
  readonly #serves = new Set<string>();
  /** The hubs that the latest heartbeat says the server is stale about. */
  #stale: ReadonlySet<string> | "all" = new Set();
  #reportFirst = false;

  /** A limit of Infinity is switched off. */
  constructor(limitMs: number) {
    this.#limitMs = limitMs;
  }

  /** Whether a heartbeat has counted, and the server has not overrun its bounds since. */
  get hasCounted(): boolean {
    return this.#freshAt !== undefined;
  }

  get freshAt(): number | undefined {
    return this.#freshAt;
  }

  /** Whether the latest heartbeat allows only delegations that the server has cleared. */
  get reportFirst(): boolean {
    return this.#reportFirst;
  }

  /** Takes in a heartbeat that was `lagMs` old on arrival, once every record before it is applied. */
  hear({ hubDid, stale, reportFirst }: Heartbeat, arrivedAt: number, lagMs: number): void {
    this.#reportFirst = reportFirst;
    if (this.#serves.size < MAX_HUBS && isDid(hubDid)) this.#serves.add(hubDid);
    if (this.#serves.size >= MAX_HUBS || stale.length > MAX_HUBS) {
      this.#freshAt = undefined;
      return;
    }
    const hubs = stale.filter(({ hops }) => hops <= MAX_HOPS).map((entry) => entry.hubDid);
    // An empty DID stands for every hub, and so does one that cannot be read.
    this.#stale = hubs.every(isDid) ? new Set(hubs) : "all";
    if (this.#stale === "all" || lagMs >= this.#limitMs) return;
    // A date in the future is from before the clock was set back, and is no better for being later.
    const kept =
      this.#freshAt !== undefined && this.#freshAt <= arrivedAt ? this.#freshAt : -Infinity;
    this.#freshAt = Math.max(kept, arrivedAt - lagMs);
  }

  /** Why news about this hub, or with none about any hub, may not have arrived, if that is so. */
  staleness(hub: string | undefined, now: number): string | undefined {
    if (this.#stale === "all") return "the followed server is itself stale about every hub";
    if (this.#freshAt === undefined) return "the verifier has yet to catch up with its server";
    if (hub !== undefined && this.#stale.has(hub)) {
      return `the followed server is itself stale about ${hub}`;
    }
    if (this.#limitMs === Infinity) return undefined;
    if (hub !== undefined && this.#serves.has(hub)) {
      return `the followed server is that of ${hub}, and may be a thief's; follow another`;
    }
    // A clock that was set back does not extend the time.
    if (Math.abs(now - this.#freshAt) < this.#limitMs) return undefined;
    return `no heartbeat has counted within ${this.#limitMs} ms`;
  }
}
