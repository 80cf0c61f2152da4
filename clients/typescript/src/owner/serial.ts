// The rules for the owner's serials and clock.

import { MAX_SERIAL, MAX_TIME } from "../protocol/limits.js";
import { type Chain, CLOCK_TOLERANCE, serialOf } from "./chain.js";
import { UnsafeError } from "./errors.js";

const HOUR_MS = 3_600_000;
/** Room for the grants that follow a notice, which count up from its serial. */
const AFTER_NOTICE = 60_000;

/** Hands out the serials of one plan. */
export class Serials {
  readonly #nowMs: number;
  #highest: number;
  #notice: number;

  constructor(known: Chain, nowMs: number) {
    this.#nowMs = nowMs;
    this.#highest = known.records.reduce((most, one) => Math.max(most, serialOf(one.statement)), 0);
    this.#notice = known.noticeSerial;
  }

  /** A notice has to reach every serial that is out, and an unseen one may be an hour ahead. */
  forNotice(): bigint {
    this.#notice = this.#next(this.#nowMs + HOUR_MS);
    return BigInt(this.#notice);
  }

  /** For a delegation or an announcement. */
  forGrant(): bigint {
    const serial = this.#next(this.#nowMs);
    this.checkNotAhead(serial);
    return BigInt(serial);
  }

  /**
   * A notice signed later with only the code takes its serial from the clock, and would miss one
   * that is further ahead. A notice that is itself ahead leaves no choice.
   */
  checkNotAhead(serial: number): void {
    if (serial <= Math.max(this.#nowMs + HOUR_MS, this.#notice + AFTER_NOTICE)) return;
    throw new UnsafeError(
      `the serial ${serial} (${utc(serial / 1000)}) is over an hour ahead of this device's clock ` +
        `(${utc(this.#nowMs / 1000)}), so it could outlive a later compromise notice; set the ` +
        "clock right, or, if a record was signed with a wrong clock, void it by a recovery",
    );
  }

  #next(least: number): number {
    this.#highest = Math.max(least, this.#highest + 1);
    if (this.#highest >= MAX_SERIAL) {
      throw new UnsafeError("the hub is closed for good: no serial is left");
    }
    return this.#highest;
  }
}

export function checkServerClock(serverTime: bigint): void {
  const now = Math.floor(Date.now() / 1000);
  if (Math.abs(Number(serverTime) - now) <= CLOCK_TOLERANCE) return;
  throw new UnsafeError(
    `the server's clock (${utc(Number(serverTime))}) is over 5 minutes off this device's ` +
      `(${utc(now)}); set the wrong one right`,
  );
}

function utc(seconds: number): string {
  if (seconds < 0 || seconds > MAX_TIME) return "no date";
  return new Date(seconds * 1000).toISOString().replace(/\.\d+/, "");
}
