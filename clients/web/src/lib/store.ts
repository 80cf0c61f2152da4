// What this browser remembers of each hub: public facts, and the owner key only on request.
// Never a recovery code, and never a token.

import { Chain, type SignedRecord, SigningKey } from "hubkey/owner";
import type { Envelope } from "hubkey/proto";
import { createStore, del, get, update, type UseStore, values } from "idb-keyval";

import { MAX_PEERS } from "./server";

const FORMAT = "hubkey-console/1";

export interface SavedHub {
  readonly format: string;
  readonly did: string;
  /** The invite of its server, or empty. */
  readonly server: string;
  /** Invites that the owner named here. The page sends to these alone. */
  readonly peers: readonly string[];
  /** Invites that its server has listed. A recovery proposes them. */
  readonly listedPeers: readonly string[];
  /** By ID. */
  readonly records: Readonly<Record<string, Envelope>>;
  readonly key?: CryptoKey;
}

let opened: UseStore | undefined;
const store = (): UseStore => (opened ??= createStore("hubkey-console", "hubs"));

function blank(did: string): SavedHub {
  return { format: FORMAT, did, server: "", peers: [], listedPeers: [], records: {} };
}

/** Storage may be blocked or full, and the console works without it. */
async function orElse<T>(fallback: T, attempt: () => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch {
    return fallback;
  }
}

export async function savedHubs(): Promise<SavedHub[]> {
  const all = await orElse([], () => values<SavedHub>(store()));
  return all.filter(({ format }) => format === FORMAT);
}

export async function savedHub(did: string): Promise<SavedHub> {
  const saved = await orElse(undefined, () => get<SavedHub>(did, store()));
  return saved?.format === FORMAT ? saved : blank(did);
}

/** The saved records, verified again. */
export function chainOf({ did, records }: SavedHub): Promise<Chain> {
  return new Chain(did).withEnvelopes(Object.values(records));
}

export async function savedKey(did: string): Promise<SigningKey | undefined> {
  const { key } = await savedHub(did);
  return key && orElse(undefined, () => SigningKey.restore(did, key));
}

/** One transaction, so that two tabs cannot undo each other's changes. */
function change(did: string, edit: (hub: SavedHub) => Partial<SavedHub>): Promise<void> {
  const merge = (hub = blank(did)): SavedHub => {
    if (hub.format !== FORMAT) throw new Error("a newer console has saved this hub");
    return { ...hub, ...edit(hub) };
  };
  return update(did, merge, store());
}

interface News {
  readonly server?: string;
  readonly peers?: readonly string[];
  readonly listedPeers?: readonly string[];
  readonly records?: readonly SignedRecord[];
}

/** Adds to what is saved, where storage allows. */
export function remember(did: string, news: News): Promise<void> {
  const { server, peers = [], listedPeers = [], records = [] } = news;
  const added = Object.fromEntries(records.map(({ id, envelope }) => [id, envelope]));
  return orElse(undefined, () =>
    change(did, (hub) => ({
      server: server ?? hub.server,
      peers: union(hub.peers, peers),
      listedPeers: union(hub.listedPeers, listedPeers),
      records: { ...hub.records, ...added },
    })),
  );
}

const urlOf = (invite: string): string => invite.replace(/#.*/, "");

/** The older entries stay when the list is full, so that a stolen server cannot push them out. */
function union(held: readonly string[], more: readonly string[]): string[] {
  const byUrl = new Map([...held, ...more].map((invite) => [urlOf(invite), invite]));
  return [...byUrl.values()].slice(0, MAX_PEERS);
}

/** Every remembered peer. Where both name a URL, the owner's pin wins over the server's. */
export function allPeers({ peers, listedPeers }: SavedHub): string[] {
  return union(union(peers, listedPeers), peers);
}

export function forgetPeer(did: string, url: string): Promise<void> {
  const others = (invites: readonly string[]): string[] =>
    invites.filter((invite) => urlOf(invite) !== url);
  return orElse(undefined, () =>
    change(did, (hub) => ({ peers: others(hub.peers), listedPeers: others(hub.listedPeers) })),
  );
}

export async function keepKey({ did, cryptoKey }: SigningKey): Promise<void> {
  await change(did, () => ({ key: cryptoKey }));
}

export async function forgetKey(did: string): Promise<void> {
  await change(did, () => ({ key: undefined }));
}

export async function forgetHub(did: string): Promise<void> {
  await del(did, store());
}
