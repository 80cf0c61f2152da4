// DSSE envelopes and the minimal form of what they carry.

import { primitives } from "#primitives";
import { type DescMessage, fromBinary, type Message, toBinary } from "@bufbuild/protobuf";
import type { MessageShape } from "@bufbuild/protobuf";
import type { GenMessage } from "@bufbuild/protobuf/codegenv2";

import type { Envelope, Signature } from "../gen/hubkey/v1/signed_pb.js";
import type { Bytes } from "../platform/primitives.js";
import { describe, quoted, utf8 } from "../text.js";
import * as field from "./field.js";
import { MalformedError } from "./invalid.js";
import { MAX_KEY_ID, MAX_PAYLOAD } from "./limits.js";

/** A kind of signed data. */
export interface PayloadKind<T extends Message> {
  /** The DSSE payload type. */
  readonly type: string;
  /** Reads a payload, and throws a MalformedError if it breaks a rule of form. */
  decode(payload: Uint8Array): T;
}

/** An envelope of sound form, whose signature has not been checked. */
export interface Unverified<T extends Message> {
  readonly content: T;
  readonly payload: Uint8Array;
  readonly signature: Uint8Array;
}

const WITHOUT_UNKNOWN_FIELDS = { readUnknownFields: false };

export function payloadKind<T extends Message>(
  name: string,
  schema: GenMessage<T>,
  checkFields: (content: T) => void,
): PayloadKind<T> {
  return {
    type: `application/vnd.hubkey.${name}.v1+protobuf`,
    decode(payload) {
      if (payload.length > MAX_PAYLOAD) {
        throw new MalformedError(
          `a payload of ${payload.length} bytes is over the limit of ${MAX_PAYLOAD}`,
        );
      }
      const content = decodeMinimal(schema, payload);
      checkFields(content);
      return content;
    },
  };
}

/** Reads an envelope of one kind with its one signature. */
export function parseUnverified<T extends Message>(
  kind: PayloadKind<T>,
  envelope: Envelope,
): Unverified<T> {
  const { payload, payloadType } = envelope;
  if (payloadType !== kind.type) {
    throw new MalformedError(`the payload type is ${quoted(payloadType)}, not ${kind.type}`);
  }
  const [signature] = signatures(envelope, 1);
  return { content: kind.decode(payload), payload, signature };
}

/** An envelope's signatures, of which there must be from one to `most`. */
export function signatures(envelope: Envelope, most: 1 | 2): [Uint8Array, Uint8Array | undefined] {
  const [first, second] = envelope.signatures;
  const count = envelope.signatures.length;
  if (first === undefined || count > most) {
    throw new MalformedError(
      `the envelope has ${count} signatures; it takes one, or two for a claim`,
    );
  }
  return [signatureBytes(first), second && signatureBytes(second)];
}

function signatureBytes({ keyid, sig }: Signature): Uint8Array {
  field.optionalText("keyid", keyid, MAX_KEY_ID);
  return field.bytes("sig", sig, 64);
}

/** DSSE's pre-authentication encoding, for one of the protocol's types, which are ASCII. */
export function signingInput(type: string, payload: Uint8Array): Bytes {
  const header = utf8(`DSSEv1 ${type.length} ${type} ${payload.length} `);
  const input = new Uint8Array(header.length + payload.length);
  input.set(header);
  input.set(payload, header.length);
  return input;
}

/** The ID, in lower-case hex, of the record with this signing input. */
export async function recordId(input: Uint8Array): Promise<string> {
  return primitives.toHex(await primitives.sha256(input));
}

/**
 * Decodes only the one encoding that all protobuf runtimes read alike. Protobuf-ES writes that
 * form, so with unknown fields dropped, any other input comes back different.
 */
export function decodeMinimal<D extends DescMessage>(
  schema: D,
  bytes: Uint8Array,
): MessageShape<D> {
  let message: MessageShape<D>;
  try {
    message = fromBinary(schema, bytes, WITHOUT_UNKNOWN_FIELDS);
  } catch (error) {
    throw new MalformedError(`not a protobuf ${schema.name}: ${describe(error)}`);
  }
  if (!primitives.equal(toBinary(schema, message), bytes)) {
    throw new MalformedError("the protobuf encoding is not in minimal form");
  }
  return message;
}
