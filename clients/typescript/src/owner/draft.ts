// Statements as the exact bytes to sign.

import { create, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import type { GenMessage } from "@bufbuild/protobuf/codegenv2";

import { EnvelopeSchema } from "../proto.js";
import { type PayloadKind, signingInput } from "../protocol/envelope.js";
import type { Statement } from "../protocol/record.js";
import { type SignedRecord, toRecord } from "./chain.js";
import { sign, type SigningKey } from "./key.js";

export interface Draft {
  readonly payloadType: string;
  readonly payload: Uint8Array;
  /** Decoded from the payload, so that what is shown is what is signed. */
  readonly statement: Statement;
}

/** Throws if the fields break a rule of form, since every verifier would drop the record. */
export function draft<T extends Statement>(
  kind: PayloadKind<T>,
  schema: GenMessage<T>,
  fields: MessageInitShape<GenMessage<T>>,
): Draft {
  const payload = toBinary(schema, create(schema, fields));
  return { payloadType: kind.type, payload, statement: kind.decode(payload) };
}

export async function signDraft(
  { payloadType, payload }: Draft,
  keys: readonly SigningKey[],
): Promise<SignedRecord> {
  const input = signingInput(payloadType, payload);
  const signatures = await Promise.all(
    keys.map(async (key) => ({ sig: await sign(key, input), keyid: key.did })),
  );
  return toRecord(create(EnvelopeSchema, { payloadType, payload, signatures }));
}
