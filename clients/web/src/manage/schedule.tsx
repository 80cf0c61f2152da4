import { scheduleOf, witnessesOf } from "hubkey/owner";
import { type ScheduleStatus, ScheduleWitnessState as State } from "hubkey/proto";
import type { ReactNode } from "react";

import { date, duration, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { isAt } from "../lib/server";
import { Button } from "../ui/form";
import { Card } from "../ui/page";
import { Badge, Notice, type Tone } from "../ui/status";
import { Fact, Id, Said } from "../ui/text";
import type { Change } from "./change";
import { currentDelegation, type Hub } from "./snapshot";

/** Seconds before its end from which a schedule brings a warning. */
export const END_NOTICE = 30 * 86_400;

const UNKNOWN: [Tone, string, string] = [
  "plain",
  "Unknown",
  "It has not answered your server yet.",
];
const STATES = new Map<State | undefined, typeof UNKNOWN>([
  [State.RELEASING, ["good", "Releasing", "It has published the delegation that is due."]],
  [State.BEHIND, ["warn", "Behind", "It has missed a release. Have its admin check its clock."]],
  [
    State.AHEAD,
    ["bad", "Ahead", "It releases early. Have its admin set its clock, and then extend."],
  ],
  [
    State.LACKING,
    ["bad", "Lacking", "It does not hold the schedule. Deliver the schedule’s file, or extend."],
  ],
  [State.SILENT, ["warn", "Silent", "It does not answer your server."]],
]);

interface ScheduleProps {
  hub: Hub;
  /** The server's word. The terms themselves come from the verified chain. */
  status: ScheduleStatus | undefined;
  onChange: (change: Change) => void;
}

export function Schedule({ hub, status, onChange }: ScheduleProps): ReactNode {
  const now = seconds(useClock());
  const entry = currentDelegation(hub);
  if (!entry || hub.chain.stateOf(entry, now) === "compromised") return null;
  const [terms, witnesses] = [scheduleOf(entry), witnessesOf(entry)];
  if (!terms) {
    return (
      <Card title="Schedule">
        <p className="muted">
          None. On a schedule you sign once a year, and your witnesses publish one-day delegations.
          A stolen key then dies within a day, even where no news arrives.
        </p>
        {witnesses.length === 0 ? (
          <a href="#/manage/witnesses">It needs a witness first</a>
        ) : (
          <div className="actions compact">
            <Button onClick={() => onChange({ kind: "start-schedule" })}>Start a schedule</Button>
          </div>
        )}
      </Card>
    );
  }
  const left = terms.end - now;
  return (
    <Card title="Schedule">
      {status?.overdue && (
        <Notice tone="bad">
          <strong>No witness has released the next delegation.</strong> The server{" "}
          {now < entry.expiresAt ? "stops" : "stopped"} signing on {date(entry.expiresAt)}. It goes
          on by itself once a witness releases. If you cannot wait, leave the schedule.
        </Notice>
      )}
      {left <= END_NOTICE && (
        <Notice tone={left > 0 ? "warn" : "bad"}>
          {left > 0 ? `The schedule ends in ${duration(left)}.` : "The schedule has ended."} Extend
          it, so that the server can sign.
        </Notice>
      )}
      <dl className="facts">
        <Fact name={left > 0 ? "Ends" : "Ended"}>{date(terms.end)}</Fact>
        <Fact name="Delegations">
          {duration(terms.lifetime)} each. The latest {now < entry.expiresAt ? "ends" : "ended"} on{" "}
          {date(entry.expiresAt)}.
        </Fact>
      </dl>
      {left > 0 && (
        <ul className="rows" aria-label="The schedule at each witness">
          {witnesses.map((witness) => {
            const word = status?.witnesses.find(({ endpoint }) => isAt(endpoint?.url, witness));
            const [tone, label, remark] = STATES.get(word?.state) ?? UNKNOWN;
            return (
              <li key={witness.url}>
                <div>
                  <Id>{witness.url}</Id>
                  <p className="muted small">
                    {remark} {word?.state === State.SILENT && <Said>{word.detail}</Said>}
                  </p>
                </div>
                <Badge tone={tone}>{label}</Badge>
              </li>
            );
          })}
        </ul>
      )}
      <div className="actions">
        <Button className="primary" onClick={() => onChange({ kind: "extend-schedule" })}>
          Extend
        </Button>
        <Button onClick={() => onChange({ kind: "change-schedule" })}>Change the terms</Button>
        <Button onClick={() => onChange({ kind: "leave-schedule" })}>Leave the schedule</Button>
      </div>
    </Card>
  );
}
