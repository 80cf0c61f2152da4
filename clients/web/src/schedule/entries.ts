import { scheduleOf, type SignedRecord } from "hubkey/owner";

/** For an entry: a name that it shares with the others of its schedule, and when it expires. */
export function entryIn({ statement }: SignedRecord): { name: string; expiry: bigint } | undefined {
  if (!("delegatedTo" in statement) || !scheduleOf(statement)) return undefined;
  const { delegatedTo, serial, privileges, expiresAt } = statement;
  return { name: JSON.stringify([delegatedTo, String(serial), privileges]), expiry: expiresAt };
}

/** The records, and of each schedule only the earliest entry, which says all that the others do. */
export function withoutLaterEntries(records: readonly SignedRecord[]): SignedRecord[] {
  const earliest = new Map<string, bigint>();
  for (const { name, expiry } of records.flatMap((record) => entryIn(record) ?? [])) {
    if (expiry <= (earliest.get(name) ?? expiry)) earliest.set(name, expiry);
  }
  return records.filter((record) => {
    const entry = entryIn(record);
    return !entry || entry.expiry === earliest.get(entry.name);
  });
}
