import type { Peer } from "hubkey/owner";
import type { ReactNode } from "react";

import { count } from "../lib/format";
import { Badge, type Tone } from "../ui/status";
import { Id, Quote } from "../ui/text";
import type { PeerProgress, Sending } from "./sending";

const BADGES: Record<PeerProgress["state"], [Tone, string]> = {
  confirmed: ["good", "Confirmed"],
  sending: ["plain", "Sending…"],
  retrying: ["warn", "Not yet"],
  unreached: ["bad", "Not reached"],
};

/** Who has confirmed, as it happens. */
export function PeersProgress(props: { peers: readonly Peer[]; sending: Sending }): ReactNode {
  const rows = props.peers.map((peer) => ({ peer, progress: props.sending.progressOf(peer) }));
  const confirmed = rows.filter(({ progress }) => progress.state === "confirmed").length;
  if (rows.length === 0) return null;
  return (
    <div>
      <p role="status">
        {confirmed} of {count(rows.length, "peer")} confirmed
      </p>
      <ul className="rows" aria-label="Peers">
        {rows.map(({ peer, progress }) => (
          <li key={peer.address.url}>
            <div>
              <Id>{peer.address.url}</Id>
              <p className="muted small">{remark(peer, progress)}</p>
            </div>
            <Badge tone={BADGES[progress.state][0]}>{BADGES[progress.state][1]}</Badge>
          </li>
        ))}
      </ul>
    </div>
  );
}

function remark(peer: Peer, progress: PeerProgress): ReactNode {
  switch (progress.state) {
    case "confirmed":
      if (progress.by === "server") return "Your server says that it answered.";
      return `It answered this browser${peer.address.pin ? ", which cannot check its pin" : ""}.`;
    case "sending":
      return "Waiting for its answer.";
    case "retrying":
      return (
        <>
          Your server keeps trying, also after you close this page.{" "}
          {progress.why && <Quote>{progress.why}</Quote>}
        </>
      );
    case "unreached":
      return "Nothing is trying it now. Send again, or give its operator the bundle.";
  }
}
