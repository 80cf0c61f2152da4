import { type Address, formatInvite, type Peer } from "hubkey/owner";
import type { ReactNode } from "react";

import { count, shellWord } from "../lib/format";
import { Badge, type Tone } from "../ui/status";
import { Id, Said } from "../ui/text";
import type { PeerProgress, Sending } from "./sending";

const BADGES: Record<PeerProgress["state"], [Tone, string]> = {
  confirmed: ["good", "Confirmed"],
  stored: ["warn", "No longer a witness"],
  sending: ["plain", "Sending…"],
  retrying: ["warn", "Not yet"],
  unreached: ["bad", "Not reached"],
};

/** Which witnesses and peers have confirmed, as it happens. */
export function Confirmations({ sending }: { sending: Sending }): ReactNode {
  return (
    <>
      <Group sending={sending} noun="witness" members={sending.witnesses} />
      <Group sending={sending} noun="peer" members={sending.peers} />
    </>
  );
}

interface GroupProps {
  sending: Sending;
  noun: "witness" | "peer";
  members: readonly Peer[];
}

function Group({ sending, noun, members }: GroupProps): ReactNode {
  const rows = members.map((peer) => ({ peer, progress: sending.progressOf(peer) }));
  const confirmed = rows.filter(({ progress }) => progress.state === "confirmed").length;
  if (rows.length === 0) return null;
  const isWitness = noun === "witness";
  return (
    <div>
      <p role="status">
        {confirmed} of {count(rows.length, noun)} confirmed
      </p>
      <ul className="rows" aria-label={isWitness ? "Witnesses" : "Peers"}>
        {rows.map(({ peer, progress }) => (
          <li key={peer.address.url}>
            <div>
              <Id>{peer.address.url}</Id>
              <p className="muted small">{remark(peer, progress)}</p>
              {isWitness && ["retrying", "unreached"].includes(progress.state) && (
                <ByCommand witness={peer.address} />
              )}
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
    case "stored":
      return "It took the records, but has not agreed to keep them. Ask its operator for a new ticket.";
    case "sending":
      return "Waiting for its answer.";
    case "retrying":
      return (
        <>
          Your server keeps trying, also after you close this page.{" "}
          {progress.why && <Said>{progress.why}</Said>}
        </>
      );
    case "unreached":
      return "Nothing is trying it now. Send again, or give its operator the bundle.";
  }
}

function ByCommand({ witness }: { witness: Address }): ReactNode {
  return (
    <p className="small">
      A browser cannot reach a witness that has a self-signed certificate, or that does not allow
      this page. The hubkey command can. Download the bundle, and run:
      <Id>{`hubkey publish BUNDLE --server ${shellWord(formatInvite(witness))}`}</Id>
    </p>
  );
}
