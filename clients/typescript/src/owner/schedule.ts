// Schedules: what an entry's mark says, and the terms of a new one. No verdict looks at any of this.

import type { Delegation } from "../proto.js";
import { MAX_DELEGATION_LIFETIME, MAX_TIME } from "../protocol/limits.js";
import { UnsafeError } from "./errors.js";

export const MAX_ENTRIES = 10_000;
/** Seconds by which an entry's `issuedAt` precedes its release, for slow clocks. */
const BACKDATING = 300;
const MIN_LIFETIME = 6;
const DEFAULT_LIFETIME = 86_400;
const MARK = /^schedule:([1-9]\d*)\/([1-9]\d*)$/;

/** What each entry of a schedule says of the whole. */
export interface ScheduleTerms {
  /** When the last entry expires, in Unix seconds. */
  readonly end: number;
  /** Seconds from an entry's release to its expiry. */
  readonly lifetime: number;
}

/** Seconds from one entry to the next. */
export const stepOf = (lifetime: number): number => Math.floor(lifetime / 3);

export const markOf = ({ end, lifetime }: ScheduleTerms): string => `schedule:${end}/${lifetime}`;

export function readMark(privilege: string): ScheduleTerms | undefined {
  const [, end = 0, lifetime = 0] = MARK.exec(privilege)?.map(Number) ?? [];
  const fits = end <= MAX_TIME && lifetime >= MIN_LIFETIME && lifetime <= MAX_DELEGATION_LIFETIME;
  return fits ? { end, lifetime } : undefined;
}

/** The dates of the entry that expires at this time. */
export function periodOf(
  { lifetime }: ScheduleTerms,
  expiry: number,
): Pick<Delegation, "issuedAt" | "expiresAt"> {
  return { issuedAt: BigInt(expiry - lifetime - BACKDATING), expiresAt: BigInt(expiry) };
}

/**
 * The terms of the schedule that a delegation is an entry of. One whose dates do not fit its mark
 * is none: a tool that knows nothing of schedules copies the mark into a plain delegation.
 */
export function scheduleOf(delegation: Delegation): ScheduleTerms | undefined {
  const terms = delegation.privileges.map(readMark).find((one) => one !== undefined);
  if (!terms) return undefined;
  const expiry = Number(delegation.expiresAt);
  const later = (terms.end - expiry) / stepOf(terms.lifetime);
  const fits = Number.isInteger(later) && later >= 0 && later < MAX_ENTRIES;
  return fits && delegation.issuedAt === periodOf(terms, expiry).issuedAt ? terms : undefined;
}

/** The same delegation, lasting as its whole schedule does. It is for judging, not for signing. */
export function throughSchedule(delegation: Delegation): Delegation {
  const terms = scheduleOf(delegation);
  return terms ? { ...delegation, expiresAt: BigInt(terms.end) } : delegation;
}

/** Whether both are entries of one schedule. */
export function shareSchedule(one: Delegation, other: Delegation): boolean {
  const undated = ({ hubDid, delegatedTo, serial, privileges }: Delegation): string =>
    JSON.stringify([hubDid, delegatedTo, String(serial), privileges]);
  return [one, other].every((entry) => scheduleOf(entry)) && undated(one) === undated(other);
}

/** Whether the two break the rule that a key with a schedule has no other delegation. */
export function conflict(one: Delegation, other: Delegation): boolean {
  return (
    one.delegatedTo === other.delegatedTo &&
    [one, other].some((entry) => scheduleOf(entry)) &&
    !shareSchedule(one, other)
  );
}

/** How long the schedule of `entry` was signed for. A plain delegation has no such length. */
export function lengthOf(entry: Delegation, known: readonly Delegation[]): number | undefined {
  const terms = scheduleOf(entry);
  if (!terms) return undefined;
  const { end, lifetime } = terms;
  // A serial is the time of signing, except that a notice can lift it by an hour.
  const start = known
    .filter((other) => shareSchedule(other, entry))
    .reduce(
      (earliest, { expiresAt }) => Math.min(earliest, Number(expiresAt) - lifetime),
      Math.floor(Number(entry.serial) / 1000),
    );
  const steps = Math.min(Math.ceil((end - lifetime - start) / stepOf(lifetime)), MAX_ENTRIES - 1);
  return Math.min(lifetime + steps * stepOf(lifetime), MAX_DELEGATION_LIFETIME);
}

/** The terms when the first entry is released `now`. They end with the last whole entry. */
export function termsFrom(now: number, length: number, lifetime = DEFAULT_LIFETIME): ScheduleTerms {
  if (length > MAX_DELEGATION_LIFETIME) throw new UnsafeError("a schedule lasts at most 398 days");
  const longest = Math.min(length, MAX_DELEGATION_LIFETIME - BACKDATING);
  if (![length, lifetime].every(Number.isInteger)) {
    throw new RangeError("scheduleSeconds and lifetimeSeconds are whole numbers");
  }
  if (lifetime < MIN_LIFETIME || lifetime > longest) {
    throw new UnsafeError(
      "the entries of a schedule last at least 6 seconds and no longer than the schedule, and " +
        `this asks for ${lifetime} seconds in ${length}`,
    );
  }
  const steps = Math.floor((length - lifetime) / stepOf(lifetime));
  if (steps >= MAX_ENTRIES) {
    throw new UnsafeError(
      `a schedule has at most 10,000 entries, and this one would have ${steps + 1}; choose longer ` +
        "entries or a shorter schedule",
    );
  }
  return { end: now + lifetime + steps * stepOf(lifetime), lifetime };
}
