// Records in plain words: what each will do, before it is signed.

import {
  formatInvite,
  scheduleOf,
  type ScheduleTerms,
  type Statement,
  witnessesOf,
} from "hubkey/owner";
import { type Delegation, type Endpoint, type Revocation, RevocationKind } from "hubkey/proto";
import type { ReactNode } from "react";

import { date, duration } from "../lib/format";
import { Icon, type IconName } from "../ui/icon";
import type { Tone } from "../ui/status";
import { Id, Quote } from "../ui/text";

const PRIVILEGES = new Map([
  ["sign-hub-messages", "sign messages"],
  ["serve-hub", "serve the hub"],
]);

export interface Line {
  readonly icon: IconName;
  readonly tone: Tone;
  readonly title: ReactNode;
  readonly body: ReactNode;
}

export function Lines({ lines, label }: { lines: readonly Line[]; label: string }): ReactNode {
  return (
    <ol className="lines" aria-label={label}>
      {lines.map(({ icon, tone, title, body }, at) => (
        <li key={at}>
          <span className={`emblem ${tone}`}>
            <Icon name={icon} />
          </span>
          <div>
            <p className="headline">{title}</p>
            <div className="detail">{body}</div>
          </div>
        </li>
      ))}
    </ol>
  );
}

/** A line for each statement, but one for all stolen keys, of which a recovery may have dozens. */
export function meanings(statements: readonly Statement[], now: number): Line[] {
  const thefts = statements.filter(isTheft);
  return statements.flatMap((statement) => {
    if (!isTheft(statement)) return meaning(statement, now);
    return statement === thefts[0] ? theftMeaning(thefts) : [];
  });
}

/** Every kind of revocation but a retirement counts as one. */
export function isTheft(statement: Statement): statement is Theft {
  return (
    statement.$typeName === "hubkey.v1.Revocation" && statement.kind !== RevocationKind.RETIRED
  );
}

type Theft = Revocation & { kind: Exclude<RevocationKind, RevocationKind.RETIRED> };

function meaning(statement: Statement, now: number): Line {
  switch (statement.$typeName) {
    case "hubkey.v1.Delegation": {
      const terms = scheduleOf(statement);
      if (terms) return scheduleMeaning(statement, terms, now);
      return {
        icon: "key",
        tone: "good",
        title: `Lets the server speak for your hub for ${duration(Number(statement.expiresAt) - now)}`,
        body: (
          <>
            Until {date(statement.expiresAt)}, this key may <Privileges delegation={statement} />.
            It cannot change who owns the hub.
            <Id>{statement.delegatedTo}</Id>
            <NamedWitnesses delegation={statement} />
          </>
        ),
      };
    }
    case "hubkey.v1.Revocation": {
      const wait = Number(statement.revokedAt) - now;
      return {
        icon: "clock",
        tone: "warn",
        title: `Retires a key ${wait > 0 ? `in ${duration(wait)}` : "now"}`,
        body: (
          <>
            From {date(statement.revokedAt)} on, its messages are refused. This cannot be undone.{" "}
            <Reason text={statement.reason} />
            <Id>{statement.revokedKey}</Id>
          </>
        ),
      };
    }
    case "hubkey.v1.CompromiseNotice":
      return {
        icon: "shield",
        tone: "bad",
        title: "Ends every key that your hub has had",
        body: (
          <>
            Whoever receives this compromise notice refuses them all, also any that this page could
            not find. This cannot be undone. <Reason text={statement.reason} />
          </>
        ),
      };
    case "hubkey.v1.Announcement":
      return {
        icon: "pin",
        tone: "plain",
        title: "Tells everyone where your hub is",
        body: <Endpoints endpoints={statement.endpoints} />,
      };
    case "hubkey.v1.Claim":
      return {
        icon: "person",
        tone: "plain",
        title:
          statement.type === "HubOwnership"
            ? "Says in public that your Passport owns this hub"
            : "Says in public that your Passport stands behind this recovery",
        body: (
          <>
            The hub and the Passport both sign it. It gives the Passport no power over the hub.
            <Id>{statement.subject}</Id>
          </>
        ),
      };
    default:
      throw new Error(`the console cannot explain a ${statement.$typeName}, so it signs none`);
  }
}

/** One line for all its entries, which differ only in their dates. */
function scheduleMeaning(first: Delegation, { end, lifetime }: ScheduleTerms, now: number): Line {
  return {
    icon: "key",
    tone: "good",
    title: `Lets the server speak for your hub for ${duration(end - now)}, ${duration(lifetime)} at a time`,
    body: (
      <>
        Until {date(end)}, this key may <Privileges delegation={first} />. It cannot change who owns
        the hub. Your witnesses publish its delegations one at a time, and stop when they hear of a
        theft.
        <Id>{first.delegatedTo}</Id>
        <NamedWitnesses delegation={first} />
      </>
    ),
  };
}

function theftMeaning(revocations: readonly Revocation[]): Line {
  const several = revocations.length > 1;
  const reasons = new Set(revocations.map(({ reason }) => reason));
  return {
    icon: "cross",
    tone: "bad",
    title: `Ends ${several ? `${revocations.length} keys` : "a key"} for good, as stolen`,
    body: (
      <>
        All that {several ? "they sign" : "it signs"} is refused, whatever date it bears. This
        cannot be undone.{" "}
        {[...reasons].map((reason) => (
          <Reason key={reason} text={reason} />
        ))}
        {revocations.map(({ revokedKey }) => (
          <Id key={revokedKey}>{revokedKey}</Id>
        ))}
      </>
    ),
  };
}

export function Reason({ text }: { text: string }): ReactNode {
  return (
    text !== "" && (
      <>
        Reason: <Quote>{text}</Quote>
      </>
    )
  );
}

export function NamedWitnesses({ delegation }: { delegation: Delegation }): ReactNode {
  const witnesses = witnessesOf(delegation).map(formatInvite);
  if (witnesses.length === 0) return "It names no witness.";
  return (
    <>
      Verifiers ask {witnesses.length === 1 ? "this witness" : "these witnesses"} whether the key
      has ended:
      {witnesses.map((invite) => (
        <Id key={invite}>{invite}</Id>
      ))}
    </>
  );
}

/** All but a schedule's mark and the witnesses that verifiers ask. Any other is shown as it stands. */
export function Privileges({ delegation }: { delegation: Delegation }): ReactNode {
  const witnesses = witnessesOf(delegation).map((one) => `witness:${formatInvite(one)}`);
  const terms = scheduleOf(delegation);
  const mark = terms && `schedule:${terms.end}/${terms.lifetime}`;
  const names = delegation.privileges.filter((name) => name !== mark && !witnesses.includes(name));
  if (names.length === 0) return "use no privilege";
  return names.map((name, at) => (
    <span key={at}>
      {at > 0 && (at === names.length - 1 ? " and " : ", ")}
      {PRIVILEGES.get(name) ?? (
        <>
          use <Quote>{name}</Quote>
        </>
      )}
    </span>
  ));
}

export function Endpoints({ endpoints }: { endpoints: readonly Endpoint[] }): ReactNode {
  if (endpoints.length === 0) return <span className="muted">None announced</span>;
  return endpoints.map((endpoint, at) => <Id key={at}>{formatInvite(endpoint)}</Id>);
}
