import { create } from "@bufbuild/protobuf";

import { ALWAYS, Facts } from "../local/facts.js";
import { type Delegation, type Endpoint, type Envelope, EnvelopeSchema } from "../proto.js";
import { parseDid } from "../protocol/did.js";
import { InvalidError } from "../protocol/invalid.js";
import { CLOCK_SKEW, MAX_SERIAL } from "../protocol/limits.js";
import { type Statement, type VerifiedRecord, verifyRecord } from "../protocol/record.js";
import { scheduleOf, throughSchedule } from "./schedule.js";

/** Delegations are dated this many seconds back, so a clock may be off by as much. */
export const CLOCK_TOLERANCE = 300;

/** A record whose signatures have been checked, with the envelope to pass on. */
export interface SignedRecord extends VerifiedRecord {
  readonly envelope: Envelope;
}

/** `compromised` is by a revocation of the key, or by a compromise notice. */
export type DelegationState = "valid" | "not-yet-valid" | "expired" | "retired" | "compromised";

/** The records that one DID has signed, each verified. A chain never changes. */
export class Chain {
  readonly did: string;
  /** Oldest first, by the time that each names. */
  readonly records: readonly SignedRecord[];
  /** Highest serial first, and of a schedule's entries the latest. */
  readonly delegations: readonly Delegation[];
  readonly #facts = new Facts(Infinity, undefined);

  /** Keeps those of the records that the DID signed, once each. */
  constructor(did: string, records: Iterable<SignedRecord> = []) {
    parseDid(did);
    this.did = did;
    const byId = new Map<string, SignedRecord>();
    for (const record of records) {
      if (isSignedBy(record, did) && !byId.get(record.id)?.confirmed) byId.set(record.id, record);
    }
    this.records = [...byId.values()].sort(
      (one, other) =>
        dateOf(one) - dateOf(other) ||
        serialOf(one.statement) - serialOf(other.statement) ||
        (one.id < other.id ? -1 : 1),
    );
    for (const record of this.records) this.#facts.apply(record);
    this.delegations = this.#bySerial().filter((one) => one.$typeName === "hubkey.v1.Delegation");
  }

  /** This chain and some more verified records. */
  with(records: Iterable<SignedRecord>): Chain {
    return new Chain(this.did, [...this.records, ...records]);
  }

  /** This chain and those of the envelopes that verify. The others are dropped. */
  async withEnvelopes(envelopes: Iterable<Envelope>): Promise<Chain> {
    return this.with(await keepValid(envelopes));
  }

  /** The serial of the highest compromise notice, or zero. */
  get noticeSerial(): number {
    return this.#facts.noticeSerial(this.did);
  }

  /** The compromise notice with that serial. */
  get notice(): SignedRecord | undefined {
    return this.records.find(
      ({ statement }) =>
        statement.$typeName === "hubkey.v1.CompromiseNotice" &&
        serialOf(statement) === this.noticeSerial,
    );
  }

  /** Whether the owner has closed the hub for good. */
  get closed(): boolean {
    return this.noticeSerial === MAX_SERIAL;
  }

  /** Those of the newest announcement that no notice has voided. */
  get endpoints(): readonly Endpoint[] {
    const newest = this.#bySerial().find((one) => one.$typeName === "hubkey.v1.Announcement");
    return newest && serialOf(newest) > this.noticeSerial ? newest.endpoints : [];
  }

  /** From when a revocation ends the key: -Infinity if compromised, Infinity if there is none. */
  keyEnd(key: string): number {
    return this.#facts.keyEnd(this.did, key);
  }

  /** How a delegation stands at `now`, in Unix seconds. */
  stateOf(delegation: Delegation, now: number): DelegationState {
    const end = this.keyEnd(delegation.delegatedTo);
    if (end === ALWAYS || delegation.serial <= this.noticeSerial) return "compromised";
    if (now >= end) return "retired";
    if (delegation.issuedAt > now + CLOCK_SKEW) return "not-yet-valid";
    return now >= delegation.expiresAt ? "expired" : "valid";
  }

  /** The keys that can speak for the hub at `now` or later, also by a schedule. */
  liveKeys(now: number): string[] {
    const live = this.delegations.filter((delegation) =>
      ["valid", "not-yet-valid"].includes(this.stateOf(throughSchedule(delegation), now)),
    );
    return [...new Set(live.map(({ delegatedTo }) => delegatedTo))];
  }

  /** A schedule's entries share their serial. Any other tie goes to the highest ID. */
  #bySerial(): Statement[] {
    const entryEnd = ({ statement }: SignedRecord): number =>
      "delegatedTo" in statement && scheduleOf(statement) ? Number(statement.expiresAt) : 0;
    const higher = (one: SignedRecord, other: SignedRecord): number =>
      serialOf(other.statement) - serialOf(one.statement) ||
      entryEnd(other) - entryEnd(one) ||
      (one.id < other.id ? 1 : -1);
    return this.records.toSorted(higher).map(({ statement }) => statement);
  }
}

/** Zero for the kinds of record that have none. */
export function serialOf(statement: Statement): number {
  return "serial" in statement ? Number(statement.serial) : 0;
}

/** Verifies an envelope, and keeps a copy of it that shares no memory with the original. */
export async function toRecord({
  payload,
  payloadType,
  signatures,
}: Envelope): Promise<SignedRecord> {
  const envelope = create(EnvelopeSchema, {
    payloadType,
    payload: new Uint8Array(payload),
    signatures: signatures.map(({ sig, keyid }) => ({ sig: new Uint8Array(sig), keyid })),
  });
  return { ...(await verifyRecord(envelope)), envelope };
}

export async function keepValid(
  envelopes: Iterable<Envelope>,
  signal?: AbortSignal,
): Promise<SignedRecord[]> {
  const records = [];
  for (const envelope of envelopes) {
    if (signal?.aborted) break;
    try {
      records.push(await toRecord(envelope));
    } catch (error) {
      if (!(error instanceof InvalidError)) throw error;
    }
  }
  return records;
}

function isSignedBy({ signer, confirmed, statement }: SignedRecord, did: string): boolean {
  return signer === did || (confirmed && "hubDid" in statement && statement.hubDid === did);
}

/**
 * In milliseconds. A serial is the time of signing, unless a notice has pushed it ahead of the
 * record's own date. A delegation's own date is set back.
 */
function dateOf({ statement }: SignedRecord): number {
  const named = Number("revokedAt" in statement ? statement.revokedAt : statement.issuedAt);
  const signed = "delegatedTo" in statement ? named + CLOCK_TOLERANCE : named;
  return Math.min(serialOf(statement), signed * 1000 + 999) || named * 1000;
}
