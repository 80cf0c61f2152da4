import { type ReactNode, useCallback, useState } from "react";

import { useLoad } from "../lib/hooks";
import { useRoute } from "../lib/route";
import type { Server } from "../lib/server";
import { useSession } from "../lib/session";
import { Button } from "../ui/form";
import { Title } from "../ui/page";
import { Notice, Problem, Waiting } from "../ui/status";
import { Id } from "../ui/text";
import { type Change, ChangeDialog } from "./change";
import { Connect } from "./connect";
import { Keys } from "./keys";
import { Overview } from "./overview";
import { Peers } from "./peers";
import { snapshots } from "./snapshot";
import { Trust } from "./trust";
import { Witnesses } from "./witnesses";

const TABS = [
  { path: "", label: "Overview" },
  { path: "keys", label: "Keys" },
  { path: "witnesses", label: "Witnesses" },
  { path: "peers", label: "Peers" },
  { path: "trust", label: "Trust" },
];

export function Manage(): ReactNode {
  const { server } = useSession();
  return server ? <Dashboard server={server} /> : <Connect />;
}

function Dashboard({ server }: { server: Server }): ReactNode {
  const session = useSession();
  const [, wanted, subject] = useRoute();
  const tab = TABS.find(({ path }) => path === wanted)?.path ?? "";
  const [load] = useState(() => snapshots(server));
  const { value: snapshot, error, reload } = useLoad(load, 3000);
  const [change, setChange] = useState<Change>();
  const endChange = useCallback(() => {
    setChange(undefined);
    reload();
  }, [reload]);
  const leave = (): void => {
    session.setServer(undefined);
    session.setKey(undefined);
  };
  const hub = snapshot?.hub;
  const waiting = snapshot?.reviews.length ?? 0;

  return (
    <div className="page">
      <div className="titlebar">
        <div>
          <Title>Your hub</Title>
          <Id>{server.address.url}</Id>
        </div>
        <Button onClick={leave}>Disconnect</Button>
      </div>
      <nav className="tabs" aria-label="Hub">
        {TABS.map(({ path, label }) => (
          <a key={path} href={`#/manage/${path}`} aria-current={path === tab ? "page" : undefined}>
            {label}
            {path === "trust" && waiting > 0 && <span className="badge warn">{waiting}</span>}
          </a>
        ))}
      </nav>
      <Problem error={error} />
      {error && snapshot && <p className="muted small">This is what the server last said.</p>}
      {!snapshot && !error && <Waiting>Checking the hub’s records…</Waiting>}
      {snapshot && !hub && (tab === "" || tab === "keys") && (
        <Notice tone="plain">
          This server verifies messages, and serves no hub yet. <a href="#/create">Create a hub</a>{" "}
          on it, or <a href="#/recover">recover one</a> onto it.
        </Notice>
      )}
      {snapshot && hub && tab === "" && (
        <Overview {...{ hub, reload }} status={snapshot.status} onChange={setChange} />
      )}
      {hub && tab === "keys" && <Keys hub={hub} onChange={setChange} />}
      {snapshot && tab === "witnesses" && <Witnesses snapshot={snapshot} onChange={setChange} />}
      {snapshot && tab === "peers" && <Peers {...{ server, snapshot, reload }} />}
      {snapshot && tab === "trust" && (
        <Trust {...{ server, subject, reload }} reviews={snapshot.reviews} />
      )}
      {hub && change && <ChangeDialog {...{ server, hub, change }} onClose={endChange} />}
    </div>
  );
}
