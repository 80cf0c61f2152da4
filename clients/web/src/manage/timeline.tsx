// Verified records in plain words: what each did, and how it stands now.

import {
  type Chain,
  type DelegationState,
  scheduleOf,
  type SignedRecord,
  throughSchedule,
} from "hubkey/owner";
import { RevocationKind } from "hubkey/proto";
import { type ReactNode, useState } from "react";

import { count, date, duration, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { withoutLaterEntries } from "../schedule/entries";
import { Endpoints, type Line, Lines, NamedWitnesses, Privileges, Reason } from "../sign/meaning";
import { Button } from "../ui/form";
import { Badge, type Tone } from "../ui/status";
import { Id } from "../ui/text";

const FIRST_PAGE = 20;
/** A delegation is dated this many seconds before it was signed. Its serial is no time. */
const BACKDATING = 300n;
const STATES: Record<DelegationState, [Tone, string]> = {
  valid: ["good", "Valid"],
  "not-yet-valid": ["warn", "Not yet valid"],
  expired: ["plain", "Expired"],
  retired: ["plain", "Retired"],
  compromised: ["bad", "Revoked"],
};

export function StateBadge({ state }: { state: DelegationState }): ReactNode {
  const [tone, label] = STATES[state];
  return <Badge tone={tone}>{label}</Badge>;
}

/** Newest first. */
export function Timeline({ chain }: { chain: Chain }): ReactNode {
  const now = seconds(useClock());
  const [all, setAll] = useState(false);
  const lines = withoutLaterEntries(chain.records)
    .toReversed()
    .flatMap((record) => event(record, chain, now) ?? []);
  if (lines.length === 0) return <p className="muted">No key or address is on record.</p>;
  return (
    <>
      <Lines label="Timeline" lines={all ? lines : lines.slice(0, FIRST_PAGE)} />
      {!all && lines.length > FIRST_PAGE && (
        <Button className="link" onClick={() => setAll(true)}>
          Show {count(lines.length - FIRST_PAGE, "older record")}
        </Button>
      )}
    </>
  );
}

function headline(text: string, time: bigint, badge?: ReactNode): ReactNode {
  return (
    <>
      {text} {badge} <span className="when">{date(time)}</span>
    </>
  );
}

function event({ statement }: SignedRecord, chain: Chain, now: number): Line | undefined {
  switch (statement.$typeName) {
    case "hubkey.v1.Delegation": {
      const [terms, whole] = [scheduleOf(statement), throughSchedule(statement)];
      const { delegatedTo, serial, expiresAt } = whole;
      // A schedule's first entries may be long gone, and its serial is no earlier than they were.
      const begun = serial / 1000n - BACKDATING;
      const issuedAt = terms && begun < whole.issuedAt ? begun : whole.issuedAt;
      const state = chain.stateOf({ ...whole, issuedAt }, now);
      const again = chain.delegations.some(
        (other) => other.delegatedTo === delegatedTo && other.serial < serial,
      );
      const badge = <StateBadge state={state} />;
      return {
        icon: "key",
        tone: state === "valid" ? "good" : "plain",
        title: headline(
          again ? "Key renewed" : `New key${terms ? " on a schedule" : ""}`,
          issuedAt + BACKDATING,
          badge,
        ),
        body: (
          <>
            Allowed to <Privileges delegation={statement} /> from {date(issuedAt)} to{" "}
            {date(expiresAt)}
            {terms && `, ${duration(terms.lifetime)} at a time`}.<Id>{delegatedTo}</Id>
            <NamedWitnesses delegation={statement} />
          </>
        ),
      };
    }
    case "hubkey.v1.Revocation": {
      const { kind, revokedAt, revokedKey, reason } = statement;
      const retired = kind === RevocationKind.RETIRED;
      const retirement = revokedAt > now ? "Key set to retire" : "Key retired";
      const overtaken = retired && chain.keyEnd(revokedKey) === -Infinity;
      const badge = overtaken && <StateBadge state="compromised" />;
      return {
        icon: retired ? "clock" : "cross",
        tone: retired ? "warn" : "bad",
        title: headline(retired ? retirement : "Key revoked as stolen", revokedAt, badge),
        body: (
          <>
            <Reason text={reason} />
            <Id>{revokedKey}</Id>
          </>
        ),
      };
    }
    case "hubkey.v1.CompromiseNotice": {
      const closes = statement.serial === BigInt(Number.MAX_SAFE_INTEGER);
      return {
        icon: "shield",
        tone: "bad",
        title: headline(closes ? "Hub closed for good" : "Compromise notice", statement.issuedAt),
        body: (
          <>
            The owner ended every earlier key. <Reason text={statement.reason} />
          </>
        ),
      };
    }
    case "hubkey.v1.Announcement": {
      const badge = statement.serial <= chain.noticeSerial && <Badge tone="plain">Void</Badge>;
      return {
        icon: "pin",
        tone: "plain",
        title: headline("Address announced", statement.issuedAt, badge),
        body: <Endpoints endpoints={statement.endpoints} />,
      };
    }
    default:
      return undefined;
  }
}
