import { type Address, type Chain, formatInvite, learn, witnessesOf } from "hubkey/owner";
import {
  type Delegation,
  type GetStatusResponse,
  type Peer,
  PeerKind,
  type Review,
} from "hubkey/proto";

import { seconds } from "../lib/format";
import { ask, readInvite, type Server } from "../lib/server";
import { chainOf, remember, savedHub, type SavedHub } from "../lib/store";

/** A chain is fetched again when the status hints at news, and otherwise after this long. */
const CHAIN_MAX_AGE_MS = 30_000;

export interface Hub {
  /** Verified here. What the page says about keys comes from this, never from the status. */
  readonly chain: Chain;
  readonly saved: SavedHub;
  /** The key that the server says that it uses. */
  readonly serverKey: string | undefined;
}

/** The newest delegation of the server's key. */
export function currentDelegation({ chain, serverKey }: Hub): Delegation | undefined {
  return chain.delegations.find(({ delegatedTo }) => delegatedTo === serverKey);
}

export function currentWitnesses(hub: Hub): Address[] {
  const delegation = currentDelegation(hub);
  return delegation ? witnessesOf(delegation) : [];
}

export interface Snapshot {
  readonly status: GetStatusResponse;
  readonly reviews: readonly Review[];
  readonly hub: Hub | undefined;
}

/** Gives a function that reads the server's state. Its chain only grows from call to call. */
export function snapshots(server: Server): () => Promise<Snapshot> {
  let last: { chain: Chain; hint: string; at: number } | undefined;

  const readChain = async (status: GetStatusResponse): Promise<Chain> => {
    const { hubDid, state, certificate } = status;
    const saved = await savedHub(hubDid);
    const held = last?.chain.did === hubDid ? last : undefined;
    const hint = [state, certificate?.recordId, certificate?.state, certificate?.retiresAt].join();
    let chain = held?.chain ?? (await chainOf(saved));
    // What this browser signed since, which the server may never have received.
    const known = new Set(chain.records.map(({ id }) => id));
    const signed = Object.entries(saved.records).filter(([id]) => !known.has(id));
    chain = await chain.withEnvelopes(signed.map(([, envelope]) => envelope));
    if (held?.hint === hint && Date.now() - held.at < CHAIN_MAX_AGE_MS) return chain;

    const { chain: learnt, failures } = await learn(chain, [server.client]);
    if (failures[0]) throw failures[0];
    last = { chain: learnt, hint, at: Date.now() };
    const key = certificate?.delegation?.delegatedTo ?? "";
    // A look at a server that the hub has left must not make it the remembered one again.
    const serving = learnt.liveKeys(seconds(Date.now())).includes(key);
    await remember(hubDid, {
      seenAt: serving ? formatInvite(server.address) : undefined,
      listedPeers: serving ? status.peers.flatMap(configuredInvite) : [],
      records: learnt.records,
    });
    return learnt;
  };

  return () =>
    ask(server, async ({ rpc }) => {
      const [status, { reviews }] = await Promise.all([
        rpc.hub.getStatus({}),
        rpc.trust.listReviews({}),
      ]);
      if (status.hubDid === "") return { status, reviews, hub: undefined };
      const chain = await readChain(status);
      const serverKey = status.certificate?.delegation?.delegatedTo;
      return { status, reviews, hub: { chain, saved: await savedHub(chain.did), serverKey } };
    });
}

function configuredInvite({ kind, endpoint }: Peer): string[] {
  if (kind !== PeerKind.CONFIGURED || !endpoint) return [];
  try {
    return [formatInvite(readInvite(formatInvite(endpoint)))];
  } catch {
    // Saved, it would stop the form that a recovery fills from this list.
    return [];
  }
}
