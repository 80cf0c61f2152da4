import {
  type Address,
  type Chain,
  checkWitness,
  type Dial,
  learn,
  type Offer,
  type OfferKind,
} from "hubkey/owner";
import { type Peer, requestOffer, type SignedRecord } from "hubkey/owner";
import { type ReactNode, useEffect, useState } from "react";

import { asError } from "../lib/hooks";
import { ask, isAt, type Server } from "../lib/server";
import { chainOf, remember, type SavedHub, savedHub } from "../lib/store";
import { Button } from "../ui/form";
import { Notice, Waiting } from "../ui/status";
import { Id } from "../ui/text";
import { dialWitness } from "../witness/enrol";

/** What servers had to say before a signature. */
export interface Facts {
  readonly chain: Chain;
  /** Undefined if none was asked for. */
  readonly offer: Offer | Error | undefined;
  /** How many servers gave all their records. */
  readonly answered: number;
  readonly silentWitnesses: readonly Address[];
  /** For each witness that answered, by URL: why it cannot take a schedule, if it cannot. */
  readonly fitness: ReadonlyMap<string, Error | undefined>;
  /** Delegations that the key on offer has already, though the server has not taken them. */
  readonly uninstalled: readonly SignedRecord[];
  readonly saved: SavedHub;
}

interface GatheringProps {
  chain: Chain;
  server: Server | undefined;
  peers: readonly Peer[];
  /** Beside those that the chain names. */
  witnesses?: readonly Address[];
  kind: OfferKind;
  onFacts: (facts: Facts) => void;
}

/** Asks for the hub's records and for a key. It always ends, and a person can end it sooner. */
export function Gathering(props: GatheringProps): ReactNode {
  // It asks once, whatever its parent learns meanwhile.
  const [asking] = useState(props);
  const [impatience] = useState(() => new AbortController());
  useEffect(() => {
    let wanted = true;
    void gather(asking, impatience.signal).then((facts) => {
      if (wanted) asking.onFacts(facts);
    });
    return () => {
      wanted = false;
    };
  }, [asking, impatience]);

  return (
    <div className="card stack">
      <Waiting>
        Asking the servers, and checking what they say. This takes up to 10 seconds.
      </Waiting>
      <div className="actions compact">
        <Button onClick={() => impatience.abort()}>Stop waiting</Button>
      </div>
    </div>
  );
}

async function gather(asking: GatheringProps, signal: AbortSignal): Promise<Facts> {
  const { server, peers, witnesses, kind } = asking;
  const { did } = asking.chain;
  // Another tab may have signed or learnt of an ending.
  const saved = await savedHub(did);
  const known = asking.chain.with((await chainOf(saved)).records);
  const clients = [server, ...peers].flatMap((one) => one?.client ?? []);
  const dialled = server && provenAddress(server, known, kind);
  const checks = new Map<string, Promise<Error | undefined>>();
  const dial: Dial = (witness) => {
    checks.set(witness.url, checkWitness(witness, did, { signal, dial: dialWitness }));
    return dialWitness(witness);
  };
  const [{ chain, failures, silentWitnesses }, offer] = await Promise.all([
    learn(known, clients, { signal, witnesses, dial }),
    server &&
      ask(server, (client) => requestOffer(client, kind, did, { signal, dialled })).catch(asError),
  ]);
  // Kept even if nothing is signed, so that no later signature rests on an ended key.
  const records = chain.records.filter(({ id }) => !known.records.some((one) => one.id === id));
  if (records.length > 0) await remember(did, { records });
  const answered = failures.filter((failure) => !failure).length;
  const fitness = new Map<string, Error | undefined>();
  for (const [url, check] of checks) {
    if (!silentWitnesses.some((one) => one.url === url)) fitness.set(url, await check);
  }
  const next = kind === "renewal" || offer instanceof Error ? undefined : offer?.key;
  const uninstalled = (await chain.withEnvelopes(Object.values(saved.signed ?? {}))).records.filter(
    ({ statement }) => "delegatedTo" in statement && statement.delegatedTo === next,
  );
  return { chain, offer, answered, silentWitnesses, fitness, uninstalled, saved };
}

/** An announced pin vouches for a rotation, and a browser has checked only the URL. */
function provenAddress({ address }: Server, chain: Chain, kind: OfferKind): Address {
  const announced = chain.endpoints.some(({ url }) => isAt(url, address));
  return kind === "rotation" && !announced ? { ...address, pin: undefined } : address;
}

export function SilentWitnesses({ facts }: { facts: Facts }): ReactNode {
  if (facts.silentWitnesses.length === 0) return null;
  return (
    <Notice tone="warn">
      <p>
        This browser got no answer from these witnesses, so it may not know of the hub’s latest
        keys, witnesses or recovery. A browser cannot reach a witness that has a self-signed
        certificate, or that does not allow this page. The <code>hubkey</code> command can.
      </p>
      {facts.silentWitnesses.map(({ url }) => (
        <Id key={url}>{url}</Id>
      ))}
    </Notice>
  );
}
