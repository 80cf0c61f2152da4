import { create, fromJson, type JsonValue, toJson, toJsonString } from "@bufbuild/protobuf";

import {
  BundleSchema,
  type Delegation,
  type Envelope,
  EnvelopeSchema,
  type Schedule,
  ScheduleSchema,
} from "../proto.js";
import { InvalidError } from "../protocol/invalid.js";
import { CLAIM } from "../protocol/payloads.js";
import { splitProof } from "../protocol/proof.js";
import { type SignedRecord, toRecord } from "./chain.js";
import { Entries } from "./entries.js";
import { shareSchedule } from "./schedule.js";
import { findBundle, findProof } from "./unwrap.js";

const SCHEDULE_FORMAT = "hubkey-schedule/1";
const SCHEDULE_FILE = /"format":\s*"hubkey-schedule\//;

/** Beside each bundle and not in it, so that no log, clone or JSON of a bundle has a future entry. */
export const schedules = new WeakMap<Bundle, Entries>();

/**
 * Signed records on their way. As a file it is the contract's `Bundle` in proto3 JSON. Of a schedule,
 * `records` has only the first entry.
 */
export class Bundle {
  readonly records: readonly SignedRecord[];

  constructor(records: Iterable<SignedRecord>) {
    this.records = [...records];
  }

  /**
   * Reads a bundle file, or a file with one envelope, and checks every signature. A mail program
   * may have wrapped, quoted or signed it.
   */
  static async fromJson(text: string): Promise<Bundle> {
    return verified(envelopesIn(text) ?? notABundle());
  }

  /**
   * The records to learn from a bundle, or the delegation in a message's proof. A claim that
   * still waits for its Passport's signature is left out.
   */
  static async fromText(text: string): Promise<Bundle> {
    const proof = findProof(text);
    const delegation = proof === undefined ? [] : [splitProof(proof).delegation];
    const envelopes = envelopesIn(text) ?? (proof === undefined ? notABundle() : []);
    return verified([...envelopes, ...delegation], mayBeWaiting);
  }

  /** Reads a schedule's file, and checks every signature. */
  static async fromScheduleJson(text: string): Promise<Bundle> {
    const { records, schedule } = parseScheduleFile(text);
    const [bundle, entries] = [await verified(records), await Entries.fromWire(schedule)];
    const [first, ...others] = delegationsIn(bundle);
    if (!first || others.length > 0 || !shareSchedule(first, entries.sample)) {
      throw new InvalidError("its records do not begin its schedule");
    }
    schedules.set(bundle, entries);
    return bundle;
  }

  /** This bundle and its schedule, with some records before its own. */
  with(records: Iterable<SignedRecord>): Bundle {
    const [bundle, entries] = [new Bundle([...records, ...this.records]), schedules.get(this)];
    if (entries) schedules.set(bundle, entries);
    return bundle;
  }

  /** The file that `hubkey publish` reads. It holds no secret. */
  toJson(): string {
    const bundle = create(BundleSchema, { records: this.records.map(({ envelope }) => envelope) });
    return `${toJsonString(BundleSchema, bundle, { prettySpaces: 2 })}\n`;
  }

  /**
   * The schedule's file, which `hubkey apply` reads, if the future entries are at hand. It holds the
   * records too. It is secret: only the hub's witnesses may get it, and never the hub's server.
   */
  toScheduleJson(): string | undefined {
    const entries = schedules.get(this);
    if (!entries) return undefined;
    const records = this.records.map(({ envelope }) => toJson(EnvelopeSchema, envelope));
    const schedule = toJson(ScheduleSchema, entries.toWire());
    return `${JSON.stringify({ format: SCHEDULE_FORMAT, records, schedule }, undefined, 2)}\n`;
  }
}

export function delegationsIn({ records }: Bundle): Delegation[] {
  return records
    .map(({ statement }) => statement)
    .filter((statement) => statement.$typeName === "hubkey.v1.Delegation");
}

function parseScheduleFile(text: string): { records: Envelope[]; schedule: Schedule } {
  try {
    const { format, schedule = null, ...rest } = JSON.parse(text) as Record<string, JsonValue>;
    const { records } = fromJson(BundleSchema, rest);
    if (format === SCHEDULE_FORMAT)
      return { records, schedule: fromJson(ScheduleSchema, schedule) };
  } catch {
    // The parsers' errors quote the text, which is secret.
  }
  throw new InvalidError(`it is not a whole ${SCHEDULE_FORMAT} file`);
}

function mayBeWaiting({ payloadType, signatures }: Envelope): boolean {
  return payloadType === CLAIM.type && signatures.length === 1;
}

async function verified(
  envelopes: readonly Envelope[],
  excused?: (invalid: Envelope) => boolean,
): Promise<Bundle> {
  const records: SignedRecord[] = [];
  for (const [at, envelope] of envelopes.entries()) {
    try {
      records.push(await toRecord(envelope));
    } catch (error) {
      if (!(error instanceof InvalidError)) throw error;
      if (!excused?.(envelope)) throw new InvalidError(`record ${at + 1}: ${error.message}`);
    }
  }
  if (records.length === 0) throw new InvalidError("it holds no record");
  return new Bundle(records);
}

function envelopesIn(text: string): Envelope[] | undefined {
  if (SCHEDULE_FILE.test(text)) {
    throw new InvalidError("it is a schedule, which is secret; only `hubkey apply` takes it");
  }
  const intact = parseUnverified(text);
  const json = intact ? undefined : findBundle(text, (one) => parseUnverified(one) !== undefined);
  return json === undefined ? intact : parseUnverified(json);
}

function parseUnverified(text: string): Envelope[] | undefined {
  try {
    const value = JSON.parse(text) as JsonValue;
    const single = typeof value === "object" && value !== null && "payload" in value;
    return single ? [fromJson(EnvelopeSchema, value)] : fromJson(BundleSchema, value).records;
  } catch {
    // The parsers' errors quote the text, and the wrong file may be a recovery code.
    return undefined;
  }
}

function notABundle(): never {
  throw new InvalidError("it is not a bundle of signed records");
}
