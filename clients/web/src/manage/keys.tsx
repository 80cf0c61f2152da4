import { Bundle } from "hubkey/owner";
import type { ReactNode } from "react";

import { download } from "../lib/files";
import { date, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { Button } from "../ui/form";
import { Card } from "../ui/page";
import { Id } from "../ui/text";
import type { Change } from "./change";
import type { Hub } from "./snapshot";
import { Timeline } from "./timeline";

export function Keys({
  hub,
  onChange,
}: {
  hub: Hub;
  onChange: (change: Change) => void;
}): ReactNode {
  const { chain, serverKey } = hub;
  const now = seconds(useClock());
  const live = chain.liveKeys(now);
  // An expired or retired key can still be passed off as having signed in its day.
  const past = chain.delegations
    .filter((delegation) => chain.stateOf(delegation, now) !== "compromised")
    .map(({ delegatedTo }) => delegatedTo)
    .filter((key) => !live.includes(key));

  const rows = (keys: Iterable<string>): ReactNode => (
    <ul className="rows">
      {[...keys].map((key) => (
        <li key={key}>
          <div>
            <Id>{key}</Id>
            <p className="muted small">
              {key === serverKey ? "This server’s key." : "Not in use on this server."}
              {Number.isFinite(chain.keyEnd(key)) && ` Retired from ${date(chain.keyEnd(key))} on.`}
            </p>
          </div>
          <Button onClick={() => onChange({ kind: "revoke", key })}>Revoke</Button>
        </li>
      ))}
    </ul>
  );
  return (
    <>
      <Card title="Keys that can speak for the hub">
        {live.length > 0 ? rows(live) : <p className="muted">None.</p>}
        {past.length > 0 && (
          <details>
            <summary>Expired and retired keys</summary>
            {rows(new Set(past))}
          </details>
        )}
      </Card>
      <Card title="Timeline">
        <Timeline chain={chain} />
        <p className="muted small">
          This page has checked the owner’s signature on each record.{" "}
          <Button className="link" onClick={() => download(new Bundle(chain.records), "chain")}>
            Download them all
          </Button>
        </p>
      </Card>
    </>
  );
}
