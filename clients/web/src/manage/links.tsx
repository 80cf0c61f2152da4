import type { SignedRecord } from "hubkey/owner";
import { StatementState } from "hubkey/proto";
import type { ReactNode } from "react";

import { seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { type Line, Lines } from "../sign/meaning";
import { Card } from "../ui/page";
import { Badge } from "../ui/status";
import { Id, Quote } from "../ui/text";
import type { Dossier } from "./dossier";

/** The claims and references in a verified chain. No URI becomes a link: anyone can write one. */
export function Links(dossier: Dossier): ReactNode {
  const now = seconds(useClock());
  const lines = dossier.chain.records.flatMap((record) => link(record, dossier, now) ?? []);
  return (
    <Card title="Passports and references">
      {lines.length > 0 ? <Lines label="Links" lines={lines} /> : <p className="muted">None.</p>}
    </Card>
  );
}

function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function link(record: SignedRecord, { chain, evidence }: Dossier, now: number): Line | undefined {
  const { id, statement, confirmed } = record;
  if (statement.$typeName !== "hubkey.v1.Claim" && statement.$typeName !== "hubkey.v1.Reference") {
    return undefined;
  }
  // The other party's chain is not at hand, so its withdrawal or its link back is the server's word.
  const told = [...evidence.claims, ...evidence.references].find((one) => hex(one.recordId) === id);
  const withdrawn =
    told?.state === StatementState.WITHDRAWN ||
    chain.records.some((one) => "recordId" in one.statement && hex(one.statement.recordId) === id);
  const expired = statement.expiresAt > 0 && now >= statement.expiresAt;
  const ended = withdrawn ? "Withdrawn" : expired ? "Expired" : undefined;
  const agreed = confirmed || (told !== undefined && "mutual" in told && told.mutual);
  const badge = (
    <Badge tone={ended ? "plain" : agreed ? "good" : "warn"}>
      {ended ?? (agreed ? "Confirmed by both" : "One side’s word")}
    </Badge>
  );

  if (statement.$typeName === "hubkey.v1.Reference") {
    const title = (
      <>
        Reference <Quote>{statement.relation}</Quote> {badge}
      </>
    );
    return { icon: "link", tone: "plain", title, body: <Id>{statement.uri}</Id> };
  }
  const { type, role, subject, hubDid } = statement;
  const title = (
    <>
      {claimName(type, role)} {badge}
    </>
  );
  return {
    icon: "person",
    tone: "plain",
    title,
    body: <Id>{subject === chain.did ? hubDid : subject}</Id>,
  };
}

function claimName(type: string, role: string): ReactNode {
  if (type === "HubOwnership" && role === "owner") return "Ownership";
  if (type === "RecoveryConfirmation") return "Confirmation of a recovery";
  return (
    <>
      Claim <Quote>{role ? `${type}: ${role}` : type}</Quote>
    </>
  );
}
