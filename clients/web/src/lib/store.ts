// What this browser remembers of each hub: public facts, and the owner key only on request.
// Never a recovery code, a token, or a schedule's future entry.

import {
  type Address,
  Chain,
  mayBeStolen,
  parseAddress,
  type SignedRecord,
  SigningKey,
} from "hubkey/owner";
import type { Envelope } from "hubkey/proto";
import { createStore, del, get, update, type UseStore, values } from "idb-keyval";

import { entryIn, withoutLaterEntries } from "../schedule/entries";
import { MAX_PEERS } from "./server";

const FORMAT = "hubkey-console/1";
/** A server has one key on offer, and an owner few servers. */
const MAX_SIGNED = 8;

export interface SavedHub {
  readonly format: string;
  readonly did: string;
  /** The invite of its server, or empty. */
  readonly server: string;
  /** The serial of the highest compromise notice that was known when that server was saved. */
  readonly noticeSerial?: number;
  /** Invites of servers that a notice has left behind. A thief may hold their TLS keys. */
  readonly stolen?: readonly string[];
  /** Invites that the owner named here. The page sends to these alone. */
  readonly peers: readonly string[];
  /** Invites that its server has listed. A recovery proposes them. */
  readonly listedPeers: readonly string[];
  /** By ID. Of a schedule, one entry that has been released. */
  readonly records: Readonly<Record<string, Envelope>>;
  /** The latest delegations that were signed here, installed or not. Of a schedule, the first entry. */
  readonly signed?: Readonly<Record<string, Envelope>>;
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
  const readable = all.filter(({ format }) => format === FORMAT);
  // An earlier console kept a stolen server beside the notice.
  return Promise.all(
    readable.map(async (hub) => ({ ...hub, ...dropStolen(hub, await chainOf(hub)) })),
  );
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
  /** A server that the page has looked at, and that says that it serves the hub. */
  readonly seenAt?: string;
  /** A server that has just taken a delegation or an announcement from the owner. */
  readonly installedAt?: string;
  readonly peers?: readonly string[];
  readonly listedPeers?: readonly string[];
  readonly records?: readonly SignedRecord[];
  readonly signed?: readonly SignedRecord[];
}

/** Adds to what is saved, where storage allows. */
export function remember(did: string, news: News): Promise<void> {
  const { seenAt, installedAt, peers = [], listedPeers = [], records = [], signed = [] } = news;
  return orElse(undefined, async () => {
    const held = records.some(entryIn) ? (await chainOf(await savedHub(did))).records : [];
    const wanted = withoutLaterEntries([...held, ...records]).filter((one) =>
      records.includes(one),
    );
    const added = Object.fromEntries(byId(wanted));
    await change(did, (hub) => ({
      peers: union(hub.peers, peers),
      listedPeers: union(hub.listedPeers, listedPeers),
      records: { ...hub.records, ...added },
      signed: latest([...Object.entries(hub.signed ?? {}), ...byId(signed)]),
    }));
    const chain = await chainOf(await savedHub(did));
    await change(did, (hub) => {
      const kept = { stolen: [], ...hub, ...dropStolen(hub, chain) };
      // A stolen server can show the new delegation too, since that is public.
      const suspect =
        seenAt !== undefined &&
        kept.stolen.includes(seenAt) &&
        mayBeStolen(chain, parseAddress(seenAt), 0);
      const server = installedAt ?? (suspect ? undefined : seenAt);
      if (server === undefined) return kept;
      const stolen = kept.stolen.filter((invite) => invite !== server);
      return { server, noticeSerial: chain.noticeSerial, stolen };
    });
  });
}

function byId(records: readonly SignedRecord[]): [string, Envelope][] {
  return records.map(({ id, envelope }) => [id, envelope]);
}

function latest(all: readonly [string, Envelope][]): Record<string, Envelope> {
  return Object.fromEntries([...new Map(all)].slice(-MAX_SIGNED));
}

function dropStolen(hub: SavedHub, chain: Chain): Partial<SavedHub> {
  const { server, noticeSerial = 0, stolen = [] } = hub;
  if (server === "" || !mayBeStolen(chain, parseAddress(server), noticeSerial)) return {};
  return { server: "", stolen: [...new Set([...stolen, server])] };
}

/** The servers whose pins a plan must refuse. A recovery leaves the saved server behind too. */
export function stolenServers(hub: SavedHub, recovering: boolean): Address[] {
  const { server, stolen = [] } = hub;
  return [...stolen, ...(recovering && server !== "" ? [server] : [])].map(parseAddress);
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
