import { create, fromJson, type JsonValue, toJsonString } from "@bufbuild/protobuf";

import { BundleSchema, type Envelope, EnvelopeSchema } from "../proto.js";
import { InvalidError } from "../protocol/invalid.js";
import { CLAIM } from "../protocol/payloads.js";
import { splitProof } from "../protocol/proof.js";
import { type SignedRecord, toRecord } from "./chain.js";
import { findBundle, findProof } from "./unwrap.js";

/** Signed records on their way. As a file it is the contract's `Bundle` in proto3 JSON. */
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

  /** The file that `hubkey publish` reads. It holds no secret. */
  toJson(): string {
    const bundle = create(BundleSchema, { records: this.records.map(({ envelope }) => envelope) });
    return `${toJsonString(BundleSchema, bundle, { prettySpaces: 2 })}\n`;
  }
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
