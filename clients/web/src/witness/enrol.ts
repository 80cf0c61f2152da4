// Reaching witnesses from a browser. None is ever given the hub's token.

import { type Address, type Dial, Ticket } from "hubkey/owner";
import { connect } from "hubkey/web";

import { explain, isUnreachable } from "../lib/server";

/** Without its pin, which a browser cannot check. The delegation names the pin all the same. */
export const dialWitness = (({ url }) => connect(url)) satisfies Dial;

export function readTickets(typed: string): Ticket[] {
  return typed.trim() === "" ? [] : Ticket.parseAll(typed);
}

/** Comes before any ticket is spent. */
export async function checkWitnesses(tickets: readonly Ticket[], hubDid: string): Promise<void> {
  for (const { witness } of tickets) {
    const identity = await call(witness, () => dialWitness(witness).rpc.hub.getIdentity({}));
    if (identity.hubDid === hubDid) {
      throw new Error(`${witness.url} is the hub’s own server, and cannot be its witness`);
    }
  }
}

export async function enrol(tickets: readonly Ticket[], hubDid: string): Promise<void> {
  for (const ticket of tickets)
    await call(ticket.witness, () => ticket.redeem(hubDid, dialWitness));
}

async function call<T>(witness: Address, attempt: () => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (cause) {
    const error = await explain(cause, witness);
    if (!isUnreachable(cause)) throw error;
    throw new Error(
      `${error.message} Or enrol with the hubkey command, which reaches any witness and checks ` +
        "its pin: `hubkey witness add TICKET`, once the hub exists.",
      { cause },
    );
  }
}
