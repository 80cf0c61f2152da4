// The witnesses that delegations name, and the rules for naming them in a new one.

import { type Address, parseAddress } from "../address.js";
import type { Delegation } from "../proto.js";
import { quoted } from "../text.js";
import type { Chain } from "./chain.js";
import { formatInvite, isSameServer, readInvite } from "./endpoint.js";
import { UnsafeError } from "./errors.js";
import { readMark, throughSchedule } from "./schedule.js";

const PREFIX = "witness:";
/** Verifiers skip any after these. */
const MAX_WITNESSES = 4;
/** As many as a server takes in one `deliver_to`. */
const MAX_TOLD = 64;

const namesWitness = (privilege: string): boolean => privilege.startsWith(PREFIX);

function readEntry(entry: string): Address | undefined {
  return readInvite(entry.slice(PREFIX.length));
}

/** The witnesses that verifiers ask about this delegation. */
export function witnessesOf({ privileges }: Delegation): Address[] {
  const entries = privileges.filter(namesWitness).slice(0, MAX_WITNESSES);
  return entries.flatMap((entry) => readEntry(entry) ?? []).filter(({ tls }) => tls);
}

/**
 * The witnesses that must hear of an ending at `now`, newest first. Former ones are among them,
 * since a thief will show the oldest delegation that has not expired, or whose schedule still runs.
 */
export function witnessesToTell({ delegations }: Chain, now: number): Address[] {
  const unexpired = delegations.filter((one) => now < throughSchedule(one).expiresAt);
  const naming = unexpired.length > 0 ? [...delegations.slice(0, 1), ...unexpired] : delegations;
  return onePerUrl(naming.flatMap(witnessesOf)).slice(0, MAX_TOLD);
}

/** The first of each URL. */
export function onePerUrl(addresses: readonly Address[]): Address[] {
  const byUrl = new Map<string, Address>();
  for (const address of addresses) if (!byUrl.has(address.url)) byUrl.set(address.url, address);
  return [...byUrl.values()];
}

/** What a new delegation's privileges rest on. */
export interface Naming {
  readonly privileges: readonly string[] | undefined;
  readonly witnesses: readonly Address[] | undefined;
  /** Granted when no privileges are asked for. */
  readonly held: readonly string[];
  /** The delegation whose witnesses are carried when none are asked for. */
  readonly source: Delegation | undefined;
  /** The newest delegation that the key already has. */
  readonly earlier: Delegation | undefined;
  /** Every address of the server that gets the delegation. */
  readonly own: readonly Address[];
  /** The hub moves to that server, which may have been one of its witnesses. */
  readonly moves: boolean;
}

/** @throws UnsafeError for a set of witnesses that would not protect the hub. */
export function choosePrivileges(naming: Naming): { privileges: string[]; warnings: string[] } {
  const { privileges, witnesses, held, source, earlier, own, moves } = naming;
  const isOwn = (entry: string): boolean => {
    const address = readEntry(entry);
    return address !== undefined && own.some((server) => isSameServer(server, address));
  };
  const carried = source?.privileges.filter(namesWitness) ?? [];
  const asked = [
    ...(privileges ?? []).filter(namesWitness),
    ...(witnesses ?? []).map((address) => PREFIX + formatInvite(address)),
  ];
  const asks = witnesses !== undefined || asked.length > 0;
  const entries = asks ? asked : carried.filter((entry) => !moves || !isOwn(entry));

  for (const [at, entry] of entries.entries()) {
    const isNew = !carried.includes(entry);
    if (isNew) checkNewEntry(entry, entries.toSpliced(at, 1));
    if ((isNew || moves) && isOwn(entry)) {
      throw new UnsafeError(
        `${inviteIn(entry)} is the hub's own server, and a thief would take that witness with it`,
      );
    }
  }
  if (earlier && !isSameSet(entries, earlier.privileges.filter(namesWitness))) {
    throw new UnsafeError(
      `${earlier.delegatedTo} already has other witnesses, and a key has one set of witnesses ` +
        "for life; a rotation changes them",
    );
  }

  const dropped = carried.filter((entry) => !entries.includes(entry));
  const warnings = dropped.map((entry) => `${inviteIn(entry)} is no longer a witness`);
  // A schedule's mark is true of that schedule's entries alone.
  const unmarked = (all: readonly string[]): string[] => all.filter((one) => !readMark(one));
  if (!moves && !asks && !privileges) return { privileges: unmarked(held), warnings };
  const wanted = privileges?.length && privileges.every(namesWitness) ? held : (privileges ?? held);
  return {
    privileges: [...unmarked(wanted).filter((one) => !namesWitness(one)), ...entries],
    warnings,
  };
}

function checkNewEntry(entry: string, others: readonly string[]): void {
  const address = parseAddress(entry.slice(PREFIX.length));
  if (!address.tls) {
    throw new UnsafeError(`the witness ${address.url} has no TLS, so no verifier would ask it`);
  }
  if (others.some((other) => readEntry(other)?.url === address.url)) {
    throw new UnsafeError(`the witness ${address.url} is named twice`);
  }
  if (others.length >= MAX_WITNESSES) {
    throw new UnsafeError(`a hub has at most ${MAX_WITNESSES} witnesses; remove one first`);
  }
}

function inviteIn(entry: string): string {
  return readEntry(entry)?.url ?? quoted(entry);
}

function isSameSet(one: readonly string[], other: readonly string[]): boolean {
  return one.every((entry) => other.includes(entry)) && other.every((entry) => one.includes(entry));
}
