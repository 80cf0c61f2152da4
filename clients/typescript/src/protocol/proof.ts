import { primitives } from "#primitives";
import { create, toBinary } from "@bufbuild/protobuf";
import { BinaryReader } from "@bufbuild/protobuf/wire";

import { type Envelope, ProofSchema } from "../gen/hubkey/v1/signed_pb.js";
import { decodeMinimal } from "./envelope.js";
import { MalformedError, within } from "./invalid.js";
import { MAX_PROOF_TEXT } from "./limits.js";

const PREFIX = "hk1.";

/** The two envelopes of a proof, unchecked. */
export interface ProofParts {
  readonly message: Envelope;
  readonly delegation: Envelope;
  /** The delegation's envelope, exactly as the proof encodes it. */
  readonly delegationBytes: Uint8Array;
}

export function splitProof(text: string): ProofParts {
  if (text.length > MAX_PROOF_TEXT) {
    throw bad(`has ${text.length} characters, over the limit of ${MAX_PROOF_TEXT}`);
  }
  if (!text.startsWith(PREFIX)) throw bad(`does not start with "${PREFIX}"`);
  const bytes = primitives.fromBase64url(text.slice(PREFIX.length));
  if (!bytes) throw bad("is not canonical unpadded base64url");
  const { message, delegation } = within("proof", () => decodeMinimal(ProofSchema, bytes));
  if (!message) throw bad("has no message");
  if (!delegation) throw bad("has no delegation");

  // In minimal form the message comes first, and the delegation is all that follows.
  const reader = new BinaryReader(bytes);
  reader.skip(reader.tag()[1]);
  reader.tag();
  return { message, delegation, delegationBytes: reader.bytes() };
}

export function joinProof(message: Envelope, delegation: Envelope): string {
  const bytes = toBinary(ProofSchema, create(ProofSchema, { message, delegation }));
  return PREFIX + primitives.toBase64url(bytes);
}

function bad(problem: string): MalformedError {
  return new MalformedError(`the proof ${problem}`);
}
