// The rules for single fields. Each throws a MalformedError that names its field.

import { LRUCache } from "lru-cache";

import { utf8 } from "../text.js";
import { parseDid } from "./did.js";
import { MalformedError, within } from "./invalid.js";
import { MAX_LIST, MAX_SERIAL, MAX_STRING, MAX_TIME } from "./limits.js";

/** Every message names its hub and key, and base58 is slow to decode. */
const wellFormedDids = new LRUCache<string, true>({ max: 4096 });

function bad(name: string, problem: string): never {
  throw new MalformedError(`${name}: ${problem}`);
}

export function did(name: string, value: string): string {
  if (!wellFormedDids.get(value)) {
    within(name, () => parseDid(value));
    wellFormedDids.set(value, true);
  }
  return value;
}

export function optionalText(name: string, value: string, limit = MAX_STRING): void {
  // A UTF-16 code unit takes at most three bytes, so most text need not be encoded.
  if (value.length * 3 <= limit) return;
  const size = utf8(value).length;
  if (size > limit) bad(name, `${size} bytes is over the limit of ${limit}`);
}

export function text(name: string, value: string): void {
  if (value === "") bad(name, "is required");
  optionalText(name, value);
}

export function bytes(name: string, value: Uint8Array, size: number): Uint8Array {
  if (value.length !== size) bad(name, `has ${value.length} bytes, not ${size}`);
  return value;
}

export function list<T>(name: string, values: readonly T[]): readonly T[] {
  if (values.length > MAX_LIST) {
    bad(name, `${values.length} entries is over the limit of ${MAX_LIST}`);
  }
  return values;
}

export function time(name: string, value: bigint | number): number {
  const seconds = Number(value);
  if (!Number.isInteger(seconds) || seconds < 1 || seconds > MAX_TIME) {
    bad(name, `${value} is not a whole number from 1 to ${MAX_TIME} (Unix seconds)`);
  }
  return seconds;
}

/** An issue time and an expiry. */
export interface Period {
  readonly issuedAt: bigint;
  readonly expiresAt: bigint;
}

export function period({ issuedAt, expiresAt }: Period, longest: number): void {
  const lifetime = time("expires_at", expiresAt) - time("issued_at", issuedAt);
  if (lifetime <= 0) bad("expires_at", `${expiresAt} is not after issued_at ${issuedAt}`);
  if (lifetime > longest) {
    bad("expires_at", `a lifetime of ${lifetime} s is over the limit of ${longest} s`);
  }
}

/** A period whose expiry may be zero, for "until withdrawn". */
export function openPeriod(value: Period): void {
  if (value.expiresAt === 0n) time("issued_at", value.issuedAt);
  else period(value, MAX_TIME);
}

export function serial(value: bigint): void {
  if (value < 1 || value > MAX_SERIAL) bad("serial", `${value} is outside 1 to ${MAX_SERIAL}`);
}
