import {
  type Address,
  type Chain,
  formatInvite,
  throughSchedule,
  witnessesOf,
  witnessesToTell,
} from "hubkey/owner";
import { UnheardCause, type WitnessLink } from "hubkey/proto";
import type { ReactNode } from "react";

import { ago, count, date, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { isAt } from "../lib/server";
import { Button } from "../ui/form";
import { Card } from "../ui/page";
import { Badge, Notice } from "../ui/status";
import { Id, Said } from "../ui/text";
import type { Change } from "./change";
import { currentWitnesses, type Hub, type Snapshot } from "./snapshot";

const CAUSES: Partial<Record<UnheardCause, string>> = {
  [UnheardCause.NO_WITNESS]: "It names no witness that this server can dial.",
  [UnheardCause.SILENT]: "None of its witnesses answers.",
  [UnheardCause.NOT_WITNESSED]: "The servers that it names do not witness it.",
  [UnheardCause.IGNORED]: "This server is set to ignore witnesses.",
};

interface WitnessesProps {
  snapshot: Snapshot;
  onChange: (change: Change) => void;
}

export function Witnesses({ snapshot: { status, hub }, onChange }: WitnessesProps): ReactNode {
  return (
    <>
      {hub && <OwnWitnesses {...{ hub, onChange }} links={status.witnesses} />}
      <OtherHubs {...{ status, hub }} />
    </>
  );
}

interface OwnProps extends Pick<WitnessesProps, "onChange"> {
  hub: Hub;
  links: readonly WitnessLink[];
}

function OwnWitnesses({ hub, links, onChange }: OwnProps): ReactNode {
  const now = seconds(useClock());
  const { chain } = hub;
  const current = currentWitnesses(hub);
  const former = witnessesToTell(chain, now)
    .filter(({ url }) => !current.some((one) => one.url === url))
    .map((witness) => ({ witness, until: lastExpiry(chain, (named) => has(named, witness)) }))
    .filter(({ until }) => until > now);
  const bareUntil = lastExpiry(chain, (named) => named.length === 0);
  return (
    <Card title="Your hub’s witnesses">
      <p className="muted">
        A witness is another machine’s server that keeps your hub’s records. Verifiers ask it by
        themselves, so one message to it shuts a thief out. Keep these addresses on your recovery
        sheet.
      </p>
      {current.length === 0 && (
        <Notice tone="warn">
          Your hub has no witness. After a theft, only the verifiers that you or your peers reach
          will refuse the thief.
        </Notice>
      )}
      {current.length > 0 && bareUntil > now && (
        <Notice tone="plain">
          An older delegation names no witness, and a thief could show it until {date(bareUntil)}.
        </Notice>
      )}
      {current.length + former.length > 0 && (
        <ul className="rows" aria-label="Witnesses">
          {current.map((witness) => {
            const link = links.find(({ endpoint }) => isAt(endpoint?.url, witness));
            return (
              <li key={witness.url}>
                <div>
                  <Id>{formatInvite(witness)}</Id>
                  {link && <LinkRemark link={link} />}
                </div>
                <div className="actions compact">
                  {link && <LinkBadge link={link} />}
                  <Button onClick={() => onChange({ kind: "remove-witness", witness })}>
                    Remove
                  </Button>
                </div>
              </li>
            );
          })}
          {former.map(({ witness, until }) => (
            <li key={witness.url}>
              <div>
                <Id>{formatInvite(witness)}</Id>
                <p className="muted small">
                  Another delegation names it until {date(until)}, so it is still told of a theft.
                </p>
              </div>
              <Badge tone="plain">Former</Badge>
            </li>
          ))}
        </ul>
      )}
      <div className="actions compact">
        <Button className="primary" onClick={() => onChange({ kind: "add-witness" })}>
          Add a witness
        </Button>
      </div>
    </Card>
  );
}

/** When the last delegation or schedule whose witnesses pass the test expires, or zero. */
function lastExpiry({ delegations }: Chain, test: (named: Address[]) => boolean): number {
  const passing = delegations.filter((one) => test(witnessesOf(one)));
  return Math.max(0, ...passing.map((one) => Number(throughSchedule(one).expiresAt)));
}

function has(witnesses: readonly Address[], witness: Address): boolean {
  return witnesses.some(({ url }) => url === witness.url);
}

function OtherHubs({ status, hub }: Pick<Snapshot, "status" | "hub">): ReactNode {
  const now = seconds(useClock());
  const { unheardHubs, witnessedHubs } = status;
  // The server goes on asking a former witness about its own hub.
  const ours = hub ? witnessesToTell(hub.chain, now) : [];
  const asked = status.witnesses.filter(
    ({ own, hubs, endpoint }) => hubs > Number(own || ours.some((one) => isAt(endpoint?.url, one))),
  );
  return (
    <>
      {unheardHubs.length > 0 && (
        <Card title="Hubs whose recovery this server might miss">
          <ul className="rows">
            {unheardHubs.map(({ hubDid, cause, detail }, at) => (
              <li key={at}>
                <div>
                  <Id>{hubDid}</Id>
                  <p className="muted small">
                    {CAUSES[cause]} {detail !== "" && <Said>{detail}</Said>}
                  </p>
                </div>
              </li>
            ))}
          </ul>
        </Card>
      )}
      <Card title="Other hubs’ witnesses">
        <p className="muted">
          {asked.length === 0
            ? "This server asks none at the moment."
            : "This server asks these about the hubs whose messages it accepts."}{" "}
          It is itself a witness of {count(witnessedHubs, "hub")}.
        </p>
        {asked.length > 0 && (
          <ul className="rows">
            {asked.map((link, at) => (
              <li key={at}>
                <div>
                  <Id>{link.endpoint?.url ?? ""}</Id>
                  <LinkRemark link={link} />
                </div>
                <LinkBadge link={link} />
              </li>
            ))}
          </ul>
        )}
      </Card>
    </>
  );
}

function LinkRemark({ link }: { link: WitnessLink }): ReactNode {
  const now = seconds(useClock());
  const { own, hubs, heardAt, connected, lastError } = link;
  return (
    <p className="muted small">
      {!own && `Asked about ${count(hubs, "hub")}. `}
      {heardAt > 0 ? `It answered your server ${ago(heardAt, now)}.` : "Not heard from yet."}{" "}
      {!connected && lastError !== "" && <Said>{lastError}</Said>}
    </p>
  );
}

function LinkBadge({ link: { connected } }: { link: WitnessLink }): ReactNode {
  return (
    <Badge tone={connected ? "good" : "warn"}>{connected ? "Connected" : "Not connected"}</Badge>
  );
}
