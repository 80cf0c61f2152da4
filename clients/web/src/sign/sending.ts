// A signed bundle on its way to the hub's server, its witnesses and its peers.

import { apply, type Bundle, type Chain, formatInvite, type Outcome } from "hubkey/owner";
import { type Address, type Peer, type SignedRecord, witnessesToTell } from "hubkey/owner";
import { PeerKind } from "hubkey/proto";
import { useCallback, useEffect, useMemo, useState } from "react";

import { seconds } from "../lib/format";
import { useLoad } from "../lib/hooks";
import { explain, isAt, type Server } from "../lib/server";
import { remember } from "../lib/store";
import { type Deposits, type Handover, useHandover } from "../schedule/handover";
import { dialWitness } from "../witness/enrol";
import { isTheft } from "./meaning";

export interface Parcel {
  /** The hub's records from before the bundle. */
  readonly chain: Chain;
  readonly bundle: Bundle;
  readonly server: Server | undefined;
  readonly peers: readonly Peer[];
  /** Beside those that the chain or the bundle names. */
  readonly witnesses?: readonly Address[];
  /** Named in the bundle, and left for the `hubkey` command to enrol. */
  readonly unenrolled?: readonly Address[];
}

/** Every witness that the parcel goes to. */
export function witnessesFor({ chain, bundle, witnesses = [] }: Parcel): Address[] {
  const named = witnessesToTell(chain.with(bundle.records), seconds(Date.now()));
  return [...named, ...witnesses.filter(({ url }) => !named.some((one) => one.url === url))];
}

/** What a witness or a peer said to this page. Only a witness can have merely `stored` it. */
type Answer = "confirmed" | "stored" | "failed";

/** Who says that a peer has the records: the peer itself, or the server that delivered them. */
export type PeerProgress =
  | { readonly state: "confirmed"; readonly by: "peer" | "server" }
  | { readonly state: "stored" }
  | { readonly state: "sending" }
  | { readonly state: "retrying"; readonly why: string }
  | { readonly state: "unreached" };

export interface Sending {
  /** Undefined until the server has answered. */
  readonly outcome: Outcome | undefined;
  readonly witnesses: readonly Peer[];
  /** Those that are not witnesses too. */
  readonly peers: readonly Peer[];
  readonly progressOf: (peer: Peer) => PeerProgress;
  readonly schedule: Handover | undefined;
  readonly retry: () => void;
}

export function useSending(parcel: Parcel): Sending {
  const [round, setRound] = useState(0);
  const [outcome, setOutcome] = useState<Outcome>();
  /** By URL. */
  const [answers, setAnswers] = useState<ReadonlyMap<string, Answer>>(new Map());
  const [deposits, setDeposits] = useState<Deposits>(new Map());
  const schedule = useHandover(parcel.bundle, parcel.server, deposits);
  // Once the command has installed the schedule, what was held back can go out from here too.
  const resumed =
    schedule !== undefined &&
    schedule.undelivered &&
    schedule.inUse &&
    !parcel.bundle.records.some(endsAtOnce);
  const routed = useMemo(() => {
    const witnesses = witnessesFor(parcel);
    const peers = parcel.peers.filter(
      ({ address }) => !witnesses.some(({ url }) => url === address.url),
    );
    return { ...parcel, witnesses, peers };
  }, [parcel]);

  useEffect(() => {
    // Leaving the screen ends only the reports: a revocation must still go out.
    let watched = true;
    send(routed, {
      onServer: (answer) => watched && setOutcome(answer),
      onAnswer: (url, answer) => watched && setAnswers((all) => new Map(all).set(url, answer)),
      onDeposit: (url, error) => watched && setDeposits((all) => new Map(all).set(url, error)),
    });
    return () => {
      watched = false;
    };
  }, [routed, round, resumed]);

  const { peers } = routed;
  const witnesses = routed.witnesses.map((address) => ({ address, client: dialWitness(address) }));
  const queue =
    outcome?.delivers && peers.length + witnesses.length > 0 ? parcel.server : undefined;
  const listDeliveries = useCallback(async () => {
    const listed = await queue?.client.rpc.peer.listPeers({});
    return listed?.peers.filter(({ kind }) => kind === PeerKind.DELIVERY);
  }, [queue]);
  const { value: deliveries, error: unlisted } = useLoad(listDeliveries, queue && 1000);

  const progressOf = ({ address, client }: Peer): PeerProgress => {
    const answer = answers.get(address.url);
    if (answer === "confirmed") return { state: answer, by: "peer" };
    if (answer === "stored") return { state: answer };
    if (queue && deliveries) {
      const open = deliveries.find(({ endpoint }) => isAt(endpoint?.url, address));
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
    setAnswers((all) => new Map([...all].filter(([, answer]) => answer !== "failed")));
    setRound(round + 1);
  };
  return { outcome, witnesses, peers, progressOf, schedule, retry };
}

/** The witnesses that have confirmed. */
export function toldIn({ witnesses, progressOf }: Sending): Address[] {
  return witnesses.filter((one) => progressOf(one).state === "confirmed").map((one) => one.address);
}

export function grantedKeys({ records }: Bundle): string[] {
  return records.flatMap(({ statement }) =>
    "delegatedTo" in statement ? [statement.delegatedTo] : [],
  );
}

/** Whether the record takes a key away whatever becomes of the rest of its bundle. */
export function endsAtOnce({ statement }: SignedRecord): boolean {
  return statement.$typeName === "hubkey.v1.CompromiseNotice" || isTheft(statement);
}

interface Reports {
  onServer: (outcome: Outcome) => unknown;
  onAnswer: (url: string, answer: Answer) => unknown;
  onDeposit: (url: string, error: Error | undefined) => unknown;
}

function send({ chain, bundle, server, peers, witnesses }: Parcel, reports: Reports): void {
  const signed = bundle.records.filter(({ statement }) => "delegatedTo" in statement);
  void remember(chain.did, { records: bundle.records.filter(endsAtOnce), signed });
  const settle = async (outcome: Outcome): Promise<Outcome> => {
    if (!server) return outcome;
    if (outcome.error) return { ...outcome, error: await explain(outcome.error, server.address) };
    // Only now: a grant that no server took is not part of the hub's history.
    const { records } = bundle;
    // Any server takes an ending, the stolen one too.
    const serves = records.some(
      ({ statement }) => "delegatedTo" in statement || "endpoints" in statement,
    );
    await remember(chain.did, {
      records,
      installedAt: serves ? formatInvite(server.address) : undefined,
    });
    return outcome;
  };
  void apply(chain, bundle, {
    server: server?.client,
    peers,
    witnesses,
    dial: dialWitness,
    onServer: (outcome) => void settle(outcome).then(reports.onServer),
    onPeer: ({ address }, error) => reports.onAnswer(address.url, error ? "failed" : "confirmed"),
    onSchedule: ({ url }, error) => reports.onDeposit(url, error),
    onWitness: ({ url }, answer) =>
      reports.onAnswer(url, answer instanceof Error ? "failed" : answer),
  });
}
