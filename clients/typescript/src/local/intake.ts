import type { Envelope } from "../proto.js";
import { InvalidError } from "../protocol/invalid.js";
import { verifyRecord } from "../protocol/record.js";
import type { Facts } from "./facts.js";

/** Node checks signatures on the main thread: this many take about ten milliseconds. */
const RECORDS_PER_TURN = 32;

/** Applies the valid records, drops the others, and says how many were valid. */
export async function takeIn(facts: Facts, records: Iterable<Envelope>): Promise<number> {
  let [seen, valid] = [0, 0];
  for (const envelope of records) {
    try {
      facts.apply(await verifyRecord(envelope));
      valid++;
    } catch (error) {
      // A record that could not be checked may be a revocation, so that is never passed over.
      if (!(error instanceof InvalidError)) throw error;
    }
    if (++seen % RECORDS_PER_TURN === 0) await new Promise((resume) => setTimeout(resume));
  }
  return valid;
}
