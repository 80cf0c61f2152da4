import * as field from "./protocol/field.js";
import { quoted } from "./text.js";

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

/** Throws for a name that is not known, since a misspelt setting would silently be no setting. */
export function checkNames(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new TypeError(notAnOption(unknown, known));
}

export function notAnOption(name: string, known: readonly string[]): string {
  return `${quoted(name)} is not an option; the options are ${known.join(", ")}`;
}

export function textList(name: string, value: unknown): readonly string[] {
  if (Array.isArray(value) && value.every((entry) => typeof entry === "string")) return value;
  throw new TypeError(`${name}: is unset, or is not a list of strings`);
}

export function didSet(name: string, value: unknown): Set<string> {
  return new Set(textList(name, value).map((did) => field.did(name, did)));
}

/** Paths or method names that are compared exactly, so a pattern would never match. */
export function pathSet(name: string, value: unknown = []): Set<string> {
  const paths = textList(name, value);
  const bad = paths.find((path) => !/^\/[\x21-\x7e]*$/.test(path) || /[?#*{]/.test(path));
  if (bad !== undefined) {
    throw new TypeError(`${name}: ${quoted(bad)} is not one exact path, as sent, starting with /`);
  }
  return new Set(paths);
}
