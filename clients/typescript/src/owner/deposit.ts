// Getting a schedule to its witnesses, and to nobody else.

import { connect } from "#connect";
import { Code, ConnectError } from "@connectrpc/connect";

import type { Address } from "../address.js";
import type { Client } from "../client.js";
import type { Delegation } from "../proto.js";
import type { Chain } from "./chain.js";
import { formatInvite } from "./endpoint.js";
import type { Entries } from "./entries.js";
import { asError, UnsafeError } from "./errors.js";
import { deadline, DEFAULT_PATIENCE_MS, type Patience } from "./patience.js";
import { throughSchedule } from "./schedule.js";
import { isAnnounced } from "./stolen.js";
import { type Dial, reach } from "./ticket.js";

export interface WitnessOptions extends Patience {
  /** By default the witness is dialled at its invite, which a browser cannot do with a pin. */
  readonly dial?: Dial;
}

/**
 * Why a witness could not take a schedule of this hub now, or undefined if it could. An
 * `UnsafeError` is the witness's own answer, and any other error means that it was not reached.
 */
export function checkWitness(
  witness: Address,
  hubDid: string,
  options: WitnessOptions = {},
): Promise<Error | undefined> {
  return visit(witness, options, (client, signal) => heldUntil(client, hubDid, "", signal));
}

/** Has a witness hold the schedule of `entry`, or says why not. Without `entries` it can only ask. */
export async function deposit(
  chain: Chain,
  witness: Address,
  entry: Delegation,
  entries: Entries | undefined,
  options: WitnessOptions,
): Promise<Error | undefined> {
  if (isAnnounced(chain, witness) || chain.endpoints.some(({ url }) => url === witness.url)) {
    return new UnsafeError("it is the hub's own server, which must never get the schedule");
  }
  return visit(witness, options, async (client, signal) => {
    // Asked first, since the hub's server may also answer under a name that nobody has announced.
    const end = await heldUntil(client, entry.hubDid, entry.delegatedTo, signal);
    if (entries) {
      await client.rpc.witness.putSchedule({ schedule: entries.toWire() }, { signal });
    } else if (end !== throughSchedule(entry).expiresAt) {
      throw new UnsafeError(
        "it does not hold the schedule, and the schedule's file is not at hand",
      );
    }
  });
}

async function heldUntil(
  { rpc }: Client,
  hubDid: string,
  keyDid: string,
  signal: AbortSignal,
): Promise<bigint> {
  const { witnessed, endsAt } = await rpc.witness.getSchedule({ hubDid, keyDid }, { signal });
  if (!witnessed) throw new UnsafeError("it does not witness the hub; enrol with a new ticket");
  return endsAt;
}

async function visit(
  witness: Address,
  options: WitnessOptions,
  calls: (client: Client, signal: AbortSignal) => Promise<unknown>,
): Promise<Error | undefined> {
  const { dial, patienceMs: timeoutMs = DEFAULT_PATIENCE_MS } = options;
  let own: Client | undefined;
  try {
    const client = dial
      ? reach(witness, dial)
      : (own = connect(formatInvite(witness), { timeoutMs }));
    await calls(client, deadline(options));
    return undefined;
  } catch (cause) {
    const isOld = cause instanceof ConnectError && cause.code === Code.Unimplemented;
    return isOld ? new UnsafeError("it is too old to hold a schedule", { cause }) : asError(cause);
  } finally {
    own?.close();
  }
}
