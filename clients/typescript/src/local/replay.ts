import { MAX_ENTRIES, wholeNumber } from "../settings.js";

/** An accepted message's nonce. `hubDid` and `value` together are its key. */
export interface Nonce {
  readonly hubDid: string;
  /** 32 lower-case hex digits. */
  readonly value: string;
  /** The first Unix second at which the message counts as expired, and the entry may go. */
  readonly keepUntil: number;
}

/** Remembers the nonces of accepted messages. */
export interface ReplayStore {
  /**
   * In one atomic step, records the nonce and says whether it was unspent. A store that cannot
   * keep it until `keepUntil` must throw, and then there is no verdict.
   *
   * @param now The verifier's clock, in Unix seconds.
   */
  spend(nonce: Nonce, now: number): boolean | Promise<boolean>;
}

/** The default store, private to one thread of one process. It never forgets a live nonce. */
export class MemoryReplayStore implements ReplayStore {
  readonly #capacity: number;
  readonly #spent = new Set<string>();
  /** Messages last about an hour at most, so there are a few thousand distinct seconds. */
  readonly #byKeepUntil = new Map<number, string[]>();
  #sweptAt: number | undefined;
  /** The latest `keepUntil` of any nonce that has been let go. */
  #forgottenThrough = -Infinity;

  /** @param capacity How many live nonces it holds before there is no verdict. */
  constructor(capacity = 1_000_000) {
    this.#capacity = wholeNumber("capacity", capacity, 1, MAX_ENTRIES);
  }

  spend({ hubDid, value, keepUntil }: Nonce, now: number): boolean {
    if (now !== this.#sweptAt) this.#sweep(now);
    // `join` makes a flat string, which takes less memory.
    const key = [hubDid, value].join(" ");
    if (this.#spent.has(key)) return false;
    if (keepUntil <= this.#forgottenThrough) {
      throw new Error("the clock was set back, so the replay store may have let this nonce go");
    }
    if (this.#spent.size >= this.#capacity) {
      throw new Error(`the replay store is full, with ${this.#capacity} live nonces`);
    }
    this.#spent.add(key);
    const sameSecond = this.#byKeepUntil.get(keepUntil);
    if (sameSecond) sameSecond.push(key);
    else this.#byKeepUntil.set(keepUntil, [key]);
    return true;
  }

  #sweep(now: number): void {
    this.#sweptAt = now;
    for (const [keepUntil, keys] of this.#byKeepUntil) {
      if (now < keepUntil) continue;
      for (const key of keys) this.#spent.delete(key);
      this.#byKeepUntil.delete(keepUntil);
      this.#forgottenThrough = Math.max(this.#forgottenThrough, keepUntil);
    }
  }
}
