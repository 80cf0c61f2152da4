import { formatInvite } from "hubkey/owner";
import { type Peer, PeerKind } from "hubkey/proto";
import { type ReactNode, useState } from "react";

import { ago, seconds } from "../lib/format";
import { useClock, useTask } from "../lib/hooks";
import { ask, readInvite, type Server } from "../lib/server";
import { allPeers, forgetPeer, remember } from "../lib/store";
import { Button, Field, Form } from "../ui/form";
import { Card } from "../ui/page";
import { Badge, Problem } from "../ui/status";
import { Id, Said } from "../ui/text";
import type { Snapshot } from "./snapshot";

const KINDS: Partial<Record<PeerKind, string>> = {
  [PeerKind.FOLLOWED]: "Followed, as the address of a hub that you trust.",
  [PeerKind.DELIVERY]: "It has yet to confirm records that you signed.",
};

interface PeersProps {
  server: Server;
  snapshot: Snapshot;
  reload: () => void;
}

export function Peers({ server, snapshot: { status, hub }, reload }: PeersProps): ReactNode {
  const [invite, setInvite] = useState("");
  const adding = useTask();
  const editing = useTask();
  const configured = status.peers.filter(({ kind }) => kind === PeerKind.CONFIGURED);
  const dormant = (hub ? allPeers(hub.saved) : [])
    .map(readInvite)
    .filter(({ url }) => !configured.some(({ endpoint }) => endpoint?.url === url));

  const add = async (text: string): Promise<void> => {
    const address = readInvite(text);
    const endpoint = { url: address.url, tlsPin: address.pin };
    await ask(server, ({ rpc }) => rpc.peer.addPeer({ endpoint }));
    if (hub) await remember(hub.chain.did, { peers: [formatInvite(address)] });
    reload();
  };
  const forget = async (url: string): Promise<void> => {
    if (hub) await forgetPeer(hub.chain.did, url);
    reload();
  };
  const remove = async ({ endpoint, kind }: Peer): Promise<void> => {
    const url = endpoint?.url ?? "";
    await ask(server, ({ rpc }) => rpc.peer.removePeer({ url }));
    if (kind === PeerKind.CONFIGURED) await forget(url);
    else reload();
  };

  return (
    <>
      <Problem error={editing.error} />
      <Card title="Peers">
        <p className="muted">
          Your server exchanges signed records with these, in both directions. A peer cannot forge
          one, so adding it grants no trust.
        </p>
        {status.peers.length > 0 && (
          <ul className="rows" aria-label="Peers">
            {status.peers.map((peer, at) => (
              <PeerRow key={at} peer={peer} onRemove={() => editing.run(() => remove(peer))} />
            ))}
          </ul>
        )}
      </Card>
      <Card title="Add a peer">
        <Form
          task={adding}
          submit="Add peer"
          onSubmit={() => add(invite).then(() => setInvite(""))}
        >
          <Field
            label="Peer address"
            hint="Its invite, with the #sha256= pin if it has one. Your server checks the pin."
            inputMode="url"
            required
            value={invite}
            onChange={setInvite}
          />
        </Form>
      </Card>
      {dormant.length > 0 && (
        <Card title="Remembered only in this browser">
          <p className="muted">A recovery proposes these too. This server does not follow them.</p>
          <ul className="rows">
            {dormant.map((address) => (
              <li key={address.url}>
                <Id>{address.url}</Id>
                <div className="actions compact">
                  <Button onClick={() => editing.run(() => add(formatInvite(address)))}>Add</Button>
                  <Button onClick={() => editing.run(() => forget(address.url))}>Forget</Button>
                </div>
              </li>
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}

function PeerRow({ peer, onRemove }: { peer: Peer; onRemove: () => void }): ReactNode {
  const now = seconds(useClock());
  const { endpoint, kind, connected, heardAt, lastError } = peer;
  return (
    <li>
      <div>
        <Id>{endpoint?.url ?? ""}</Id>
        <p className="muted small">
          {KINDS[kind]} {heardAt > 0 ? `Caught up ${ago(heardAt, now)}.` : "Not heard from yet."}{" "}
          {!connected && lastError !== "" && <Said>{lastError}</Said>}
        </p>
      </div>
      <div className="actions compact">
        <Badge tone={connected ? "good" : "warn"}>
          {connected ? "Connected" : "Not connected"}
        </Badge>
        {kind !== PeerKind.FOLLOWED && (
          <Button onClick={onRemove}>{kind === PeerKind.DELIVERY ? "Give up" : "Remove"}</Button>
        )}
      </div>
    </li>
  );
}
