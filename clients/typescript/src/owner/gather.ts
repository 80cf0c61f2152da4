// Asking servers for facts. Nothing that they say is used unchecked.

import { primitives } from "#primitives";

import { type Address, parseAddress } from "../address.js";
import type { Client } from "../client.js";
import { type Envelope, type KeyOffer, KeyPossessionSchema } from "../proto.js";
import { importKey } from "../protocol/ed25519.js";
import { parseUnverified, payloadKind, signingInput } from "../protocol/envelope.js";
import * as field from "../protocol/field.js";
import { describe } from "../text.js";
import { type Chain, keepValid, type SignedRecord, toRecord } from "./chain.js";
import { formatInvite } from "./endpoint.js";
import { asError, UnsafeError } from "./errors.js";
import { deadline, type Patience } from "./patience.js";
import { checkServerClock } from "./serial.js";
import { type Dial, reach } from "./ticket.js";
import { onePerUrl, witnessesToTell } from "./witnesses.js";

/** The most that `GetChain` gives at once. */
const PAGE = 200;

const POSSESSION = payloadKind("key-possession", KeyPossessionSchema, (possession) => {
  field.did("hub_did", possession.hubDid);
  field.did("key", possession.key);
  field.bytes("challenge", possession.challenge, 32);
});

/** What servers knew of a chain. */
export interface Lesson {
  readonly chain: Chain;
  /** For each server, in order: why it did not give all that it holds. */
  readonly failures: readonly (Error | undefined)[];
  /** Witnesses that did not give all that they hold. One of them may know of a recovery. */
  readonly silentWitnesses: readonly Address[];
}

export interface LearnOptions extends Patience {
  /** With this, the hub's witnesses are asked too, and then those that their records name. */
  readonly dial?: Dial;
  /** Witnesses that no known delegation names, such as those on the recovery sheet. */
  readonly witnesses?: readonly Address[];
}

export interface OfferOptions extends Patience {
  /** Where the server was reached, with its pin. Plans check it against the hub's announcements. */
  readonly dialled?: Address;
}

/** A `recovery` is a claim on a key made for it, since any backup holds the first one. */
export type OfferKind = "claim" | "recovery" | "rotation" | "renewal";

/** A server's key that has proved that it is held, and that it asks to serve the hub. */
export interface Offer {
  readonly hubDid: string;
  readonly key: string;
  /** The delegation that the server uses now. */
  readonly current: SignedRecord | undefined;
  /** For a rotation: the server has proved that it holds that delegation's key too. */
  readonly holdsCurrent?: boolean;
  /** False for a server that is too old to take a schedule's next entry from the witnesses. */
  readonly followsSchedules?: boolean;
  /** Where the server says that it is reached. */
  readonly endpoint: Address;
  /** Where it was reached, if the caller has said. */
  readonly dialled?: Address;
}

/**
 * Asks every server at once for the chain, and adds the records that verify. No server can make
 * it fail or outlast the patience: a silent one must not hold up a revocation.
 */
export async function learn(
  known: Chain,
  servers: readonly Client[],
  options: LearnOptions = {},
): Promise<Lesson> {
  const { dial, witnesses = [] } = options;
  const signal = deadline(options);
  const learnt = new Map<string, SignedRecord>();
  const ask = async ({ rpc }: Client): Promise<undefined> => {
    let pageToken = "";
    do {
      const request = { did: known.did, pageSize: PAGE, pageToken };
      const page = await rpc.record.getChain(request, { signal });
      // Rubbish fails without yielding, so an oversized page could keep the deadline from firing.
      for (const record of await keepValid(page.records.slice(0, PAGE), signal)) {
        // A claim's asserted copy shares its ID, and must not push the confirmed one out.
        learnt.set(`${record.id} ${String(record.confirmed)}`, record);
      }
      signal.throwIfAborted();
      pageToken = page.nextPageToken;
    } while (pageToken !== "");
  };

  const asked = new Set<string>();
  const silentWitnesses: Address[] = [];
  // Each answer is followed up as it comes, so that a silent server delays no other witness.
  const askWitnesses = async (): Promise<void> => {
    if (!dial) return;
    const named = witnessesToTell(known.with(learnt.values()), Math.floor(Date.now() / 1000));
    const fresh = onePerUrl([...named, ...witnesses]).filter(({ url }) => !asked.has(url));
    for (const { url } of fresh) asked.add(url);
    await Promise.all(fresh.map(askWitness));
  };
  const askWitness = async (witness: Address): Promise<void> => {
    try {
      await ask(reach(witness, dial));
    } catch {
      silentWitnesses.push(witness);
    }
    await askWitnesses();
  };
  const askServer = (server: Client): Promise<Error | undefined> =>
    ask(server)
      .catch(asError)
      .then(async (failure) => {
        await askWitnesses();
        return failure;
      });

  const [failures] = await Promise.all([Promise.all(servers.map(askServer)), askWitnesses()]);
  return { chain: known.with(learnt.values()), failures, silentWitnesses };
}

/**
 * Has a server offer a key, and checks its proof of possession and its clock. Needs an admin token.
 *
 * @throws UnsafeError for an offer that fails a check, and ConnectError if there is none.
 */
export async function requestOffer(
  server: Client,
  kind: OfferKind,
  hubDid: string,
  { dialled, ...patience }: OfferOptions = {},
): Promise<Offer> {
  const challenge = crypto.getRandomValues(new Uint8Array(32));
  const { hub, certificate } = server.rpc;
  const options = { signal: deadline(patience) };
  const { offer } = await (kind === "rotation"
    ? certificate.prepareRotation({ challenge }, options)
    : kind === "renewal"
      ? certificate.prepareRenewal({ challenge }, options)
      : hub.prepareClaim({ hubDid, challenge, recovery: kind === "recovery" }, options));
  if (!offer) throw new UnsafeError("the server offers no key");
  checkServerClock(offer.serverTime);
  const proven = await readOffer(offer, hubDid, challenge).catch((cause: unknown) => {
    throw new UnsafeError(`the server's offer is unsound: ${describe(cause)}`, { cause });
  });
  // Only a pin that was checked is announced. Any other would break at a CA's next renewal.
  const endpoint = dialled?.url === proven.endpoint.url ? dialled : proven.endpoint;
  const read = { ...proven, endpoint, dialled };
  const shown = read.current?.statement;
  if (kind !== "rotation" || shown?.$typeName !== "hubkey.v1.Delegation") return read;
  // Delegations are public, so showing one proves nothing. A renewal's offer is signed by the key
  // in use, and only an admin gets one, so it cannot be fetched from another server.
  const held = await requestOffer(server, "renewal", hubDid, patience).catch(() => undefined);
  return { ...read, holdsCurrent: held?.key === shown.delegatedTo };
}

async function readOffer(offer: KeyOffer, hubDid: string, challenge: Uint8Array): Promise<Offer> {
  const { possession, currentDelegation, endpoint, followsSchedules } = offer;
  if (!possession || !endpoint) throw new Error("it lacks its proof or its endpoint");
  return {
    hubDid,
    followsSchedules,
    key: await provenKey(possession, hubDid, challenge),
    current: currentDelegation && (await toRecord(currentDelegation)),
    endpoint: parseAddress(formatInvite(endpoint)),
  };
}

async function provenKey(proof: Envelope, hubDid: string, challenge: Uint8Array): Promise<string> {
  const { content, payload, signature } = parseUnverified(POSSESSION, proof);
  const verifies = await importKey(content.key);
  if (!(await verifies(signingInput(POSSESSION.type, payload), signature))) {
    throw new Error(`its proof is not signed by ${content.key}`);
  }
  if (content.hubDid !== hubDid) throw new Error(`it is for ${content.hubDid}, not ${hubDid}`);
  if (!primitives.equal(content.challenge, challenge)) {
    throw new Error("it answers another challenge");
  }
  return content.key;
}
