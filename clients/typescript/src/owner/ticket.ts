// Tickets, and what the owner's tools say to a witness.

import { Code, ConnectError } from "@connectrpc/connect";

import { type Address, parseAddress } from "../address.js";
import type { Client } from "../client.js";
import { isRtf, RTF } from "./decode.js";
import { toEndpoint } from "./endpoint.js";
import { UnsafeError } from "./errors.js";
import { deadline, type Patience } from "./patience.js";

const TICKET = /(hkw_[\w-]{43})@([^\s"'<>“”‘’,;]+)/g;

/** Gives a client with no token for a witness, or undefined if the witness is out of reach. */
export type Dial = (witness: Address) => Client | undefined;

/** A witness's leave to enrol one hub. Logging or serialising it shows nothing of its secret. */
export class Ticket {
  readonly witness: Address;
  readonly #secret: string;

  private constructor(witness: Address, secret: string) {
    this.witness = witness;
    this.#secret = secret;
  }

  /** Reads each `SECRET@INVITE` in a text, and throws a TypeError if one is damaged or none is there. */
  static parseAll(text: string): Ticket[] {
    if (isRtf(text)) throw new TypeError(RTF);
    // A mail program may have broken the line, and quoted it.
    const joined = text.replace(/(?<=hkw_[\w-]{0,42}|#sha256=[\w-]{0,42})\s*\n[>\s]*/g, "");
    const found = [...joined.matchAll(TICKET)];
    if (found.length === 0 || found.length !== joined.split("hkw_").length - 1) {
      throw new TypeError(
        "a ticket is hkw_ and 43 characters, then @ and the witness's invite; copy the whole " +
          "line that `hubkey witness ticket` printed",
      );
    }
    return found.map(([, secret = "", invite = ""]) => {
      const witness = parseAddress(invite.replace(/[.)]+$/, ""));
      if (!witness.tls) throw new TypeError("the ticket's witness has no TLS");
      return new Ticket(witness, secret);
    });
  }

  /**
   * Has the witness keep the hub's chain. It can be repeated for the same hub. The witness counts
   * only once a delegation names it.
   */
  async redeem(hubDid: string, dial: Dial, patience: Patience = {}): Promise<void> {
    const request = { secret: this.#secret, hubDid, endpoint: toEndpoint(this.witness) };
    try {
      await reach(this.witness, dial).rpc.witness.enrol(request, { signal: deadline(patience) });
    } catch (cause) {
      const refusal = cause instanceof ConnectError ? REFUSALS.get(cause.code) : undefined;
      if (refusal === undefined) throw cause;
      throw new UnsafeError(`${this.witness.url} ${refusal}`, { cause });
    }
  }
}

const REFUSALS = new Map([
  [
    Code.PermissionDenied,
    "refuses the ticket: it is unknown, expired or spent on another hub; ask for a new one",
  ],
  [Code.FailedPrecondition, "is the hub's own server, and cannot be its witness"],
  [Code.ResourceExhausted, "is full or busy; the ticket is not spent"],
  [Code.Unimplemented, "is too old to be a witness; its operator must upgrade it"],
]);

export function reach(witness: Address, dial: Dial | undefined): Client {
  const client = dial?.(witness);
  if (!client) throw new Error(`${witness.url} cannot be dialled from here`);
  if (client.hasToken) throw new TypeError("a client for a witness must have no token");
  return client;
}

/** Whether the server says that it is a witness of the hub, and not the hub's own server. */
export async function isWitness(
  { rpc }: Client,
  hubDid: string,
  signal: AbortSignal,
): Promise<boolean> {
  try {
    const answer = await rpc.witness.pollChains({ dids: [hubDid] }, { signal });
    return answer.witnessed.includes(0) && answer.hubDid !== hubDid;
  } catch (error) {
    if (error instanceof ConnectError && error.code === Code.Unimplemented) return false;
    throw error;
  }
}
