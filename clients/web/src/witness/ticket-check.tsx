import type { Ticket } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { Notice } from "../ui/status";
import { Id, Message } from "../ui/text";
import { checkTicket, type Tickets } from "./enrol";

interface TicketCheck {
  /** Undefined while the owner has yet to see which witnesses are out of reach. */
  readonly check: (tickets: readonly Ticket[], hubDid: string) => Promise<Tickets | undefined>;
  readonly notice: ReactNode;
  /** The label of the form's button. */
  readonly submit: string;
}

/** A witness that the browser cannot reach may also be mistyped or down, so the owner decides. */
export function useTicketCheck(typed: string): TicketCheck {
  const [last, setLast] = useState<{ typed: string; faults: ReadonlyMap<string, Error> }>();
  const shown = last?.typed === typed ? last.faults : new Map<string, Error>();
  const check: TicketCheck["check"] = async (tickets, hubDid) => {
    const faults = new Map<string, Error>();
    for (const ticket of tickets) {
      const fault = await checkTicket(ticket, hubDid);
      if (fault) faults.set(ticket.witness.url, fault);
    }
    setLast({ typed, faults });
    if ([...faults.keys()].some((url) => !shown.has(url))) return undefined;
    return {
      reached: tickets.filter(({ witness }) => !faults.has(witness.url)),
      unreached: tickets.filter(({ witness }) => faults.has(witness.url)),
    };
  };
  const notice = shown.size > 0 && (
    <Notice tone="warn">
      <p>
        <strong>This browser cannot reach a witness.</strong> That is usual for one with the
        certificate that <code>hubkeyd</code> makes for itself.
      </p>
      {[...shown.keys()].map((url) => (
        <Id key={url}>{url}</Id>
      ))}
      <p>
        You can go on. You sign a schedule here and save it as a file. One <code>hubkey apply</code>{" "}
        on your own machine then spends the ticket, checks the witness’s pin and delivers the
        schedule. For a witness with no schedule, run <code>hubkey witness add TICKET</code> once
        the hub exists.
      </p>
      <details>
        <summary>Why it cannot</summary>
        {[...shown].map(([url, { message }]) => (
          <p key={url} className="small">
            <Message>{message}</Message>
          </p>
        ))}
      </details>
    </Notice>
  );
  return { check, notice, submit: notice ? "Go on with the command" : "Continue" };
}
