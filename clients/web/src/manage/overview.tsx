import { type DelegationState, scheduleOf } from "hubkey/owner";
import { type GetStatusResponse, PeerKind, ServerState } from "hubkey/proto";
import type { ReactNode } from "react";

import { ago, count, date, duration, seconds } from "../lib/format";
import { useClock, useTask } from "../lib/hooks";
import { isAt } from "../lib/server";
import { useSession } from "../lib/session";
import { forgetKey } from "../lib/store";
import { Exposure } from "../sign/exposure";
import { Endpoints } from "../sign/meaning";
import { Button } from "../ui/form";
import { Card } from "../ui/page";
import { Notice, Problem } from "../ui/status";
import { Fact, Id, Identity, Said } from "../ui/text";
import type { Change } from "./change";
import { END_NOTICE, Schedule } from "./schedule";
import { currentDelegation, currentWitnesses, type Hub } from "./snapshot";
import { StateBadge } from "./timeline";

const TROUBLE: Record<Exclude<DelegationState, "valid">, string> = {
  "not-yet-valid": "The key is not valid yet",
  expired: "The key has expired",
  retired: "The key is retired",
  compromised: "The key is revoked",
};

interface OverviewProps {
  hub: Hub;
  status: GetStatusResponse;
  onChange: (change: Change) => void;
  reload: () => void;
}

export function Overview({ hub, status, onChange, reload }: OverviewProps): ReactNode {
  const now = seconds(useClock());
  const peers = status.peers.filter(({ kind }) => kind === PeerKind.CONFIGURED);
  const witnesses = currentWitnesses(hub).length;
  const pending = status.peers.filter(({ kind }) => kind === PeerKind.DELIVERY);
  const ended = status.state === ServerState.NEEDS_RESET;
  // A server that speaks for the hub delivers its records until each of its witnesses confirms.
  const told = (ended ? [] : currentWitnesses(hub)).filter(
    (witness) => !pending.some(({ endpoint }) => isAt(endpoint?.url, witness)),
  );
  return (
    <>
      <Exposure chain={hub.chain} told={told} />
      {status.warnings.map((warning, at) => (
        <Notice key={at} tone="warn">
          The server says: <Said>{warning}</Said>
        </Notice>
      ))}
      <ServerKey {...{ hub, now, ended, onChange }} exposedUntil={Number(status.exposedUntil)} />
      {!ended && <Schedule {...{ hub, onChange }} status={status.schedule} />}
      <Card title="Identity">
        <Identity did={hub.chain.did} />
        <dl className="facts">
          <Fact name="Address">
            <Endpoints endpoints={hub.chain.endpoints} />
            <Button className="link" onClick={() => onChange({ kind: "announce" })}>
              Announce another
            </Button>
          </Fact>
        </dl>
      </Card>
      <div className="columns">
        <Card title="Witnesses">
          <p className="muted">
            {witnesses === 0
              ? "None yet. A witness lets every verifier hear of a recovery, with no set-up."
              : `Your hub has ${count(witnesses, "witness")}.`}
            {status.unheardHubs.length > 0 &&
              ` This server might miss the recovery of ${count(status.unheardHubs.length, "hub")}.`}
          </p>
          <a href="#/manage/witnesses">{witnesses === 0 ? "Add a witness" : "See the witnesses"}</a>
        </Card>
        <Card title="Peers">
          <p className="muted">
            {peers.length === 0
              ? "None yet. Peers carry news of a theft, both yours and other hubs’."
              : `${peers.filter(({ connected }) => connected).length} of ${count(peers.length, "peer")} connected.`}
            {status.peersHeardAt > 0 && ` Last caught up ${ago(status.peersHeardAt, now)}.`}
          </p>
          <a href="#/manage/peers">{peers.length === 0 ? "Add a peer" : "See the peers"}</a>
        </Card>
      </div>
      <OwnerKey hub={hub} reload={reload} />
    </>
  );
}

interface ServerKeyProps extends Pick<OverviewProps, "hub" | "onChange"> {
  now: number;
  /** The server takes no delegation until it is reset. */
  ended: boolean;
  /** The server's word. Zero from one that is too old to say. */
  exposedUntil: number;
}

function ServerKey({ hub, now, ended, exposedUntil, onChange }: ServerKeyProps): ReactNode {
  const { chain } = hub;
  const delegation = currentDelegation(hub);
  const recover = (
    <p>
      {chain.closed ? (
        "The hub is closed for good."
      ) : (
        <>
          This server cannot speak for the hub. <a href="#/recover">Recover the hub</a> onto a new
          server, or onto this one after <code>hubkeyd reset</code>.
        </>
      )}
    </p>
  );
  if (!delegation) {
    return (
      <Card title="Server key">
        <p className="figure">No key that you signed for</p>
        {recover}
      </Card>
    );
  }
  const state = chain.stateOf(delegation, now);
  const terms = scheduleOf(delegation);
  // A schedule's serial is about the time of its signing.
  const start = Math.min(
    Number(delegation.issuedAt),
    terms ? Number(delegation.serial) / 1000 : now,
  );
  const expiry = terms && state === "valid" ? terms.end : Number(delegation.expiresAt);
  const end = Math.min(expiry, chain.keyEnd(delegation.delegatedTo));
  return (
    <Card title="Server key">
      <div className="titlebar">
        <p className="figure">
          {state === "valid" ? `${duration(end - now)} left` : TROUBLE[state]}
        </p>
        <StateBadge state={state} />
      </div>
      {state === "valid" && (
        <progress
          aria-label="Time left"
          className={end - now < (terms ? END_NOTICE : (end - start) / 3) ? "warn" : undefined}
          max={end - start}
          value={end - now}
        />
      )}
      <dl className="facts">
        <Fact name="Key">
          <Id>{delegation.delegatedTo}</Id>
        </Fact>
        {state !== "compromised" && <Fact name={end > now ? "Ends" : "Ended"}>{date(end)}</Fact>}
        {exposedUntil > now && (
          <Fact name="Exposure">
            {duration(exposedUntil - now)}. If you recovered now, a verifier that hears from nobody
            would accept a thief until {date(exposedUntil)}.
          </Fact>
        )}
      </dl>
      {state === "compromised" || ended ? (
        recover
      ) : (
        <div className="actions">
          {!terms && (
            <Button className="primary" onClick={() => onChange({ kind: "renew" })}>
              Renew
            </Button>
          )}
          <Button onClick={() => onChange({ kind: "rotate" })}>Rotate</Button>
          <Button onClick={() => onChange({ kind: "revoke", key: delegation.delegatedTo })}>
            Revoke
          </Button>
        </div>
      )}
    </Card>
  );
}

function OwnerKey({ hub, reload }: Pick<OverviewProps, "hub" | "reload">): ReactNode {
  const session = useSession();
  const task = useTask();
  const { did } = hub.chain;
  const remove = async (): Promise<void> => {
    await forgetKey(did);
    session.setKey(undefined);
    reload();
  };
  return (
    <Card title="Owner key">
      {hub.saved.key ? (
        <>
          <p className="muted">Kept in this browser, where no page can export it.</p>
          <Button className="link" onClick={() => task.run(remove)}>
            Remove it from this browser
          </Button>
        </>
      ) : session.key?.did === did ? (
        <>
          <p className="muted">In memory until you close or reload this tab.</p>
          <Button className="link" onClick={() => session.setKey(undefined)}>
            Drop it now
          </Button>
        </>
      ) : (
        <p className="muted">Not on this device. Signing will ask for your recovery code.</p>
      )}
      <Problem error={task.error} />
    </Card>
  );
}
