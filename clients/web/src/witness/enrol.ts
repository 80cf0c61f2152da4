// Reaching witnesses from a browser. None is ever given the hub's token.

import { type Address, type Dial, Ticket } from "hubkey/owner";
import { connect } from "hubkey/web";

import { explain, isUnreachable } from "../lib/server";

/** Without its pin, which a browser cannot check. The delegation names the pin all the same. */
export const dialWitness = (({ url }) => connect(url)) satisfies Dial;

/** Tickets whose witnesses this browser enrols, and those that are left to the `hubkey` command. */
export interface Tickets {
  readonly reached: readonly Ticket[];
  readonly unreached: readonly Ticket[];
}

export function witnessesIn({ reached, unreached }: Tickets): Address[] {
  return [...reached, ...unreached].map(({ witness }) => witness);
}

export function readTickets(typed: string): Ticket[] {
  return typed.trim() === "" ? [] : Ticket.parseAll(typed);
}

/** Why the browser cannot reach the ticket's witness, if it cannot. It spends no ticket. */
export async function checkTicket({ witness }: Ticket, hubDid: string): Promise<Error | undefined> {
  try {
    const identity = await dialWitness(witness).rpc.hub.getIdentity({});
    if (identity.hubDid !== hubDid) return undefined;
  } catch (cause) {
    const error = await explain(cause, witness);
    if (isUnreachable(cause)) return error;
    throw error;
  }
  throw new Error(`${witness.url} is the hub’s own server, and cannot be its witness`);
}

export async function enrol({ reached }: Tickets, hubDid: string): Promise<void> {
  for (const ticket of reached) {
    await ticket.redeem(hubDid, dialWitness).catch(async (cause: unknown) => {
      throw await explain(cause, ticket.witness);
    });
  }
}
