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
  /** For hubs that the server is stale about, the last heartbeat at which it was not. */
  #frozen = new Map<string, number | undefined>();

  /** A limit of Infinity is switched off. */
  constructor(limitMs: number) {
    this.#limitMs = limitMs;
  }

  /** Whether a heartbeat has counted, and the server has not overrun its bounds since. */
  get hasCounted(): boolean {
    return this.#freshAt !== undefined;
  }

  /** Takes in a heartbeat, once every record before it has been applied. */
  hear({ hubDid, stale }: Heartbeat, now: number): void {
    if (this.#serves.size < MAX_HUBS && isDid(hubDid)) this.#serves.add(hubDid);
    if (this.#serves.size >= MAX_HUBS || stale.length > MAX_HUBS) {
      this.#freshAt = undefined;
      return;
    }
    const hubs = stale.filter(({ hops }) => hops <= MAX_HOPS).map((entry) => entry.hubDid);
    // An empty DID stands for every hub, and so does one that cannot be read.
    if (!hubs.every(isDid)) return;
    this.#frozen = new Map(hubs.map((hub) => [hub, this.#freshAbout(hub)]));
    this.#freshAt = now;
  }

  /** Why news about this hub may not have arrived, if that is so. */
  staleness(hub: string, now: number): string | undefined {
    if (!this.hasCounted) return "the verifier has yet to catch up with its server";
    if (this.#limitMs === Infinity) return undefined;
    if (this.#serves.has(hub)) {
      return `the followed server is that of ${hub}, and may be a thief's; follow another`;
    }
    const freshAt = this.#freshAbout(hub);
    // A clock that was set back does not extend the time.
    if (freshAt !== undefined && Math.abs(now - freshAt) < this.#limitMs) return undefined;
    return `no heartbeat has counted for ${hub} within ${this.#limitMs} ms`;
  }

  #freshAbout(hub: string): number | undefined {
    return this.#frozen.has(hub) ? this.#frozen.get(hub) : this.#freshAt;
  }
}
