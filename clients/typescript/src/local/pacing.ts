// Waiting, for the follower's background loops.

import { LONGEST_TIMER_MS } from "../settings.js";

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5_000;

/** Pauses that double, each cut by up to half so that followers do not return in step. */
export class Backoff {
  #pauseMs = FIRST_PAUSE_MS;

  next(): number {
    const pauseMs = this.#pauseMs * (1 - Math.random() / 2);
    this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
    return pauseMs;
  }

  reset(): void {
    this.#pauseMs = FIRST_PAUSE_MS;
  }
}

/** One sleep at a time, which can be cut short. */
export class Sleeper {
  #wake: (() => void) | undefined;

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.min(ms, LONGEST_TIMER_MS));
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  wake(): void {
    this.#wake?.();
  }
}
