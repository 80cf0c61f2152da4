// The choices of a delegation: a schedule or a plain one, its length, and the address to announce.

import { type Address, type Offer, scheduleOf, UnsafeError, witnessesOf } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { duration } from "../lib/format";
import { readInvite } from "../lib/server";
import { Choice, Field } from "../ui/form";
import { Notice } from "../ui/status";
import type { Tickets } from "../witness/enrol";
import type { Facts } from "./gathering";

const DAY = 86_400;
const MAX_DAYS = 398;
/** A character takes up to three bytes for each UTF-16 unit, and a record's text 1,024 bytes. */
export const MAX_TEXT = 340;

/** What a screen fixes or proposes. */
export interface Proposal {
  /** By default, a schedule if the hub is on one. */
  readonly scheduled?: boolean;
  /** The screen is about that choice, so the owner cannot change it there. */
  readonly fixed?: boolean;
  readonly open?: boolean;
  readonly announces?: boolean;
  /** Nothing may hold it up, so it is plain unless a witness can take the schedule at once. */
  readonly urgent?: boolean;
  /** To be named. By default, those so far. */
  readonly witnesses?: readonly Address[];
  readonly tickets?: Tickets;
}

export interface Chosen {
  readonly witnesses: readonly Address[] | undefined;
  readonly lifetimeSeconds: number | undefined;
  readonly scheduleSeconds?: number;
  readonly noSchedule?: boolean;
  readonly endpoints: readonly Address[] | undefined;
  /** Only the `hubkey` command can deliver the schedule, so nobody knows when it is installed. */
  readonly deferred: boolean;
}

export interface TermsForm {
  /** Throws while a field holds nonsense. */
  readonly read: () => Chosen;
  readonly fields: ReactNode;
  /** Whether these terms involve a TLS pin, which may be an old server's. */
  readonly involvesPin: boolean;
}

/** As typed. An empty field stands for what the hub has had so far, or for the usual. */
const UNTOUCHED = { days: "30", scheduleDays: "", entryHours: "", announce: "" };

export function useTerms(): (offer: Offer, facts: Facts, proposal: Proposal) => TermsForm {
  const [typed, setTyped] = useState(UNTOUCHED);
  const [ticked, setTicked] = useState<boolean>();
  const field = (name: keyof typeof typed): { value: string; onChange: (to: string) => void } => ({
    value: typed[name],
    onChange: (value) => setTyped({ ...typed, [name]: value }),
  });

  return (offer, facts, proposal) => {
    const { witnesses, tickets, urgent, announces } = proposal;
    const { held, named, inReach, refusals } = situation(offer, facts, proposal);
    // Only a schedule's file waits for the command to spend a ticket.
    const forced = tickets !== undefined && tickets.unreached.length > 0;
    const possible = named > 0 && (!urgent || (inReach && offer.followsSchedules !== false));
    const scheduled = forced || (ticked ?? proposal.scheduled ?? (held !== undefined && possible));
    const deferred = scheduled && named > 0 && !inReach;

    const read = (): Chosen => {
      const endpoints = typed.announce.trim() === "" ? undefined : [readInvite(typed.announce)];
      const shared = { witnesses, endpoints, deferred };
      if (!scheduled) {
        return {
          ...shared,
          noSchedule: true,
          lifetimeSeconds: readDays(typed.days, "a key is valid"),
        };
      }
      if (deferred && refusals.length === named && !urgent) {
        throw new Error(`no witness can take a schedule now (${refusals.join("; ")})`);
      }
      const days = typed.scheduleDays.trim() || (held ? undefined : "365");
      return {
        ...shared,
        scheduleSeconds: days === undefined ? undefined : readDays(days, "a schedule lasts"),
        lifetimeSeconds: readHours(typed.entryHours.trim()),
      };
    };
    const fields = (
      <>
        {held && !scheduled && !possible && (
          <Notice tone="warn">
            <strong>The hub leaves its schedule,</strong> because{" "}
            {named === 0
              ? "it has no witness left."
              : inReach
                ? "this hubkeyd is too old to follow one."
                : "no witness can take a new one from this browser now."}{" "}
            You can start a schedule again under Manage.
          </Notice>
        )}
        {deferred && (
          <Notice tone={urgent ? "warn" : "plain"}>
            <strong>This browser cannot give the schedule to a witness.</strong> After signing, you
            save it as a file, and one <code>hubkey apply</code> delivers it.{" "}
            {urgent
              ? "The server stops signing if its first delegation expires before that."
              : "Nothing changes on the server until then."}
          </Notice>
        )}
        <details open={proposal.open}>
          <summary>
            {announces ? "Change the duration or the address" : "Change the duration"}
          </summary>
          <div className="stack">
            {!proposal.fixed && !forced && named > 0 && (
              <Choice
                label="Sign a schedule"
                hint="Your witnesses publish short delegations one at a time, so you sign less often and a stolen key dies sooner."
                checked={scheduled}
                onChange={setTicked}
              />
            )}
            {scheduled ? (
              <>
                <Field
                  label="Days until the schedule ends"
                  hint={`Up to ${MAX_DAYS}. Left empty: ${held ? "as long as the last" : "365"}.`}
                  inputMode="numeric"
                  {...field("scheduleDays")}
                />
                <Field
                  label="Hours that each delegation lasts"
                  hint={`A thief can go on this long after your witnesses have heard. Left empty: ${duration(held?.lifetime ?? DAY)}.`}
                  inputMode="numeric"
                  {...field("entryHours")}
                />
              </>
            ) : (
              <Field
                label="Days until it must be renewed"
                hint="A verifier that never hears of a theft accepts the stolen key for up to this long."
                inputMode="numeric"
                {...field("days")}
              />
            )}
            {announces && (
              <Field
                label="Public address"
                hint="Where others reach the hub, if the server is wrong about that."
                inputMode="url"
                {...field("announce")}
              />
            )}
          </div>
        </details>
      </>
    );
    const pin = offer.endpoint.pin ?? offer.dialled?.pin;
    return { read, fields, involvesPin: pin !== undefined || typed.announce.includes("#sha256=") };
  };
}

interface Situation {
  /** The schedule that the hub is on. */
  readonly held: ReturnType<typeof scheduleOf>;
  /** How many witnesses the delegation will name. */
  readonly named: number;
  /** One of them can take a schedule from this browser. */
  readonly inReach: boolean;
  /** Why those that answered cannot. */
  readonly refusals: readonly string[];
}

function situation(offer: Offer, { chain, fitness }: Facts, proposal: Proposal): Situation {
  const shown = offer.current?.statement;
  const before = shown && "delegatedTo" in shown ? shown : chain.delegations[0];
  const named = (proposal.witnesses ?? (before ? witnessesOf(before) : []))
    .map(({ url }) => url)
    .filter((url) => url !== offer.dialled?.url && url !== offer.endpoint.url);
  const { reached = [], unreached = [] } = proposal.tickets ?? {};
  const ticketed = [...reached, ...unreached].map(({ witness }) => witness.url);
  const answers = [...fitness].filter(([url]) => named.includes(url) && !ticketed.includes(url));
  return {
    held: before && scheduleOf(before),
    named: named.length,
    inReach: reached.length > 0 || answers.some(([, fault]) => !fault),
    refusals: answers.flatMap(([url, fault]) =>
      fault instanceof UnsafeError ? [`${url}: ${fault.message}`] : [],
    ),
  };
}

function readDays(typed: string, subject: string): number {
  if (!/^\d+$/.test(typed) || Number(typed) < 1 || Number(typed) > MAX_DAYS) {
    throw new Error(`${subject} for 1 to ${MAX_DAYS} days`);
  }
  return Number(typed) * DAY;
}

function readHours(typed: string): number | undefined {
  if (typed === "") return undefined;
  if (!/^[1-9]\d{0,4}$/.test(typed))
    throw new Error("each delegation lasts a whole number of hours");
  return Number(typed) * 3_600;
}

export function ReasonField(props: { value: string; onChange: (text: string) => void }): ReactNode {
  return (
    <Field
      label="Reason (optional)"
      hint="Anyone can read it, for ever."
      maxLength={MAX_TEXT}
      {...props}
    />
  );
}

interface SameCertificateProps {
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function SameCertificate(choice: SameCertificateProps): ReactNode {
  return (
    <details>
      <summary>If the old server’s pin is refused</summary>
      <Choice
        label="The reset host keeps a certificate of my own"
        hint="Whoever copied that certificate’s key can pose as the server. Replace the certificate if you can."
        {...choice}
      />
    </details>
  );
}
