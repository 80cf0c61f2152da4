import { create, fromJson, type JsonValue, toJsonString } from "@bufbuild/protobuf";

import { BundleSchema, type Envelope, EnvelopeSchema } from "../proto.js";
import { InvalidError } from "../protocol/invalid.js";
import { type SignedRecord, toRecord } from "./chain.js";

/** Signed records on their way. As a file it is the contract's `Bundle` in proto3 JSON. */
export class Bundle {
  readonly records: readonly SignedRecord[];

  constructor(records: Iterable<SignedRecord>) {
    this.records = [...records];
  }

  /** Reads a bundle file, or a file with one envelope, and checks every signature. */
  static async fromJson(text: string): Promise<Bundle> {
    const records: SignedRecord[] = [];
    for (const envelope of parseUnverified(text)) {
      try {
        records.push(await toRecord(envelope));
      } catch (error) {
        if (!(error instanceof InvalidError)) throw error;
        throw new InvalidError(`record ${records.length + 1}: ${error.message}`);
      }
    }
    if (records.length === 0) throw new InvalidError("it holds no record");
    return new Bundle(records);
  }

  /** The file that `hubkey publish` reads. It holds no secret. */
  toJson(): string {
    const bundle = create(BundleSchema, { records: this.records.map(({ envelope }) => envelope) });
    return `${toJsonString(BundleSchema, bundle, { prettySpaces: 2 })}\n`;
  }
}

function parseUnverified(text: string): Envelope[] {
  try {
    const value = JSON.parse(text) as JsonValue;
    const single = typeof value === "object" && value !== null && "payload" in value;
    return single ? [fromJson(EnvelopeSchema, value)] : fromJson(BundleSchema, value).records;
  } catch {
    // The parsers' errors quote the text, and the wrong file may be a recovery code.
    throw new InvalidError("it is not a bundle of signed records");
  }
}
