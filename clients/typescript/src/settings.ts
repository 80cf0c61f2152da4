/** Timers fire at once when given more. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** V8 lets a Set or a Map grow no further. */
export const MAX_ENTRIES = 2 ** 24;

/** Checks a numeric setting. NaN, which every comparison fails, would switch a limit off. */
export function wholeNumber(name: string, value: number, least: number, most: number): number {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(`${name}: ${value} is not a whole number from ${least} to ${most}`);
  }
  return value;
}
