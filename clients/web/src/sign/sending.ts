// A signed bundle on its way to the hub's server and its peers.

import { apply, type Bundle, type Chain, formatInvite, type Outcome } from "hubkey/owner";
import type { Peer, SignedRecord } from "hubkey/owner";
import { PeerKind } from "hubkey/proto";
import { useCallback, useEffect, useState } from "react";

import { useLoad } from "../lib/hooks";
import { explain, type Server } from "../lib/server";
import { remember } from "../lib/store";
import { isTheft } from "./meaning";

export interface Parcel {
  /** The hub's records from before the bundle. */
  readonly chain: Chain;
  readonly bundle: Bundle;
  readonly server: Server | undefined;
  readonly peers: readonly Peer[];
}

/** Who says that a peer has the records: the peer itself, or the server that delivered them. */
export type PeerProgress =
  | { readonly state: "confirmed"; readonly by: "peer" | "server" }
  | { readonly state: "sending" }
  | { readonly state: "retrying"; readonly why: string }
  | { readonly state: "unreached" };

export interface Sending {
  /** Undefined until the server has answered. */
  readonly outcome: Outcome | undefined;
  readonly progressOf: (peer: Peer) => PeerProgress;
  readonly retry: () => void;
}

export function useSending(parcel: Parcel): Sending {
  const [round, setRound] = useState(0);
  const [outcome, setOutcome] = useState<Outcome>();
  /** By URL: whether the peer confirmed to this page. */
  const [answers, setAnswers] = useState<ReadonlyMap<string, boolean>>(new Map());

  useEffect(() => {
    // Leaving the screen ends only the reports: a revocation must still go out.
    let watched = true;
    send(parcel, {
      onServer: (answer) => watched && setOutcome(answer),
      onPeer: (url, ok) => watched && setAnswers((all) => new Map(all).set(url, ok)),
    });
    return () => {
      watched = false;
    };
  }, [parcel, round]);

  const queue = outcome?.delivers && parcel.peers.length > 0 ? parcel.server : undefined;
  const listDeliveries = useCallback(async () => {
    const listed = await queue?.client.rpc.peer.listPeers({});
    return listed?.peers.filter(({ kind }) => kind === PeerKind.DELIVERY);
  }, [queue]);
  const { value: deliveries, error: unlisted } = useLoad(listDeliveries, queue && 1000);

  const progressOf = ({ address, client }: Peer): PeerProgress => {
    const answer = answers.get(address.url);
    if (answer) return { state: "confirmed", by: "peer" };
    if (queue && deliveries) {
      // Both as URLs, since a server may spell out a default port.
      const open = deliveries.find(({ endpoint }) => sameOrigin(endpoint?.url ?? "", address.url));
      return open
        ? { state: "retrying", why: open.lastError }
        : { state: "confirmed", by: "server" };
    }
    const heldBack = outcome?.error && !parcel.bundle.records.some(endsAtOnce);
    const trying =
      !outcome || (queue && !unlisted) || (client && answer === undefined && !heldBack);
    return { state: trying ? "sending" : "unreached" };
  };
  const retry = (): void => {
    setOutcome(undefined);
    setAnswers((all) => new Map([...all].filter(([, confirmed]) => confirmed)));
    setRound(round + 1);
  };
  return { outcome, progressOf, retry };
}

function sameOrigin(url: string, origin: string): boolean {
  return URL.canParse(url) && new URL(url).origin === origin;
}

/** Whether the record takes a key away whatever becomes of the rest of its bundle. */
export function endsAtOnce({ statement }: SignedRecord): boolean {
  return statement.$typeName === "hubkey.v1.CompromiseNotice" || isTheft(statement);
}

interface Reports {
  onServer: (outcome: Outcome) => unknown;
  onPeer: (url: string, confirmed: boolean) => unknown;
}

function send({ chain, bundle, server, peers }: Parcel, reports: Reports): void {
  void remember(chain.did, { records: bundle.records.filter(endsAtOnce) });
  const settle = async (outcome: Outcome): Promise<Outcome> => {
    if (!server) return outcome;
    if (outcome.error) return { ...outcome, error: await explain(outcome.error, server.address) };
    // Only now: a grant that no server took is not part of the hub's history.
    await remember(chain.did, { records: bundle.records, server: formatInvite(server.address) });
    return outcome;
  };
  void apply(chain, bundle, {
    server: server?.client,
    peers,
    onServer: (outcome) => void settle(outcome).then(reports.onServer),
    onPeer: ({ address }, error) => reports.onPeer(address.url, !error),
  });
}
