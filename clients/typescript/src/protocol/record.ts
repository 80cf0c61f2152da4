// Checking the records that chains are made of.

import type { Envelope } from "../gen/hubkey/v1/signed_pb.js";
import { quoted } from "../text.js";
import { importKey } from "./ed25519.js";
import { recordId, signatures, signingInput } from "./envelope.js";
import { InvalidError } from "./invalid.js";
import * as payloads from "./payloads.js";

const KINDS = [
  payloads.DELEGATION,
  payloads.REVOCATION,
  payloads.NOTICE,
  payloads.ANNOUNCEMENT,
  payloads.CLAIM,
  payloads.REFERENCE,
  payloads.WITHDRAWAL,
];

/** What a record says. `$typeName` tells the kinds apart. */
export type Statement = ReturnType<(typeof KINDS)[number]["decode"]>;

/** A statement whose signatures have been checked. */
export interface VerifiedRecord {
  /** In lower-case hex. A claim's asserted and confirmed copies share it. */
  readonly id: string;
  readonly statement: Statement;
  /** The DID whose signature the record needs: for a claim, its subject. */
  readonly signer: string;
  /** Whether it is a claim that its hub has co-signed. */
  readonly confirmed: boolean;
}

/** Checks an envelope's form and every signature on it, and throws an InvalidError if one fails. */
export async function verifyRecord(envelope: Envelope): Promise<VerifiedRecord> {
  const kind = KINDS.find(({ type }) => type === envelope.payloadType);
  if (!kind) throw new InvalidError(`${quoted(envelope.payloadType)} is not a known record type`);
  // Copies, so that the caller cannot change the bytes between the reading and the check.
  const payload = new Uint8Array(envelope.payload);
  const input = signingInput(kind.type, payload);
  const statement = kind.decode(payload);
  const [signer, cosigner] = signersOf(statement);
  const [first, second] = signatures(envelope, cosigner === undefined ? 1 : 2);

  const bySigner = await importKey(signer);
  const inOrder = await bySigner(input, first);
  // A claim's two signatures come in either order, and no decision rests on `keyid`.
  if (!inOrder && !(second && (await bySigner(input, second)))) throw badSignature(signer);
  let confirmed = false;
  if (second && cosigner !== undefined) {
    const byCosigner = await importKey(cosigner);
    confirmed = await byCosigner(input, inOrder ? second : first);
    if (!confirmed) throw badSignature(cosigner);
  }
  return { id: await recordId(input), statement, signer, confirmed };
}

/** The DID that must sign, and the one that may sign too. */
function signersOf(statement: Statement): [string, string?] {
  switch (statement.$typeName) {
    case "hubkey.v1.Claim": {
      const { subject, hubDid } = statement;
      return subject === hubDid ? [subject] : [subject, hubDid];
    }
    case "hubkey.v1.Withdrawal":
      return [statement.issuer];
    default:
      return [statement.hubDid];
  }
}

function badSignature(signer: string): InvalidError {
  return new InvalidError(`bad signature: expected one by ${signer}`);
}
