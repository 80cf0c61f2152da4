import { type Chain, learn, type Offer, type OfferKind, type Peer } from "hubkey/owner";
import { requestOffer } from "hubkey/owner";
import { type ReactNode, useEffect, useState } from "react";

import { asError } from "../lib/hooks";
import { ask, type Server } from "../lib/server";
import { Button } from "../ui/form";
import { Waiting } from "../ui/status";

/** What servers had to say before a signature. */
export interface Facts {
  readonly chain: Chain;
  /** Undefined if none was asked for. */
  readonly offer: Offer | Error | undefined;
  /** How many servers gave all their records. */
  readonly answered: number;
}

interface GatheringProps {
  chain: Chain;
  server: Server | undefined;
  peers: readonly Peer[];
  kind: OfferKind;
  onFacts: (facts: Facts) => void;
}

/** Asks for the hub's records and for a key. It always ends, and a person can end it sooner. */
export function Gathering(props: GatheringProps): ReactNode {
  // It asks once, whatever its parent learns meanwhile.
  const [{ chain, server, peers, kind, onFacts }] = useState(props);
  const [impatience] = useState(() => new AbortController());
  useEffect(() => {
    let wanted = true;
    const { signal } = impatience;
    const clients = [server, ...peers].flatMap((one) => one?.client ?? []);
    const offered =
      server &&
      ask(server, (client) => requestOffer(client, kind, chain.did, { signal })).catch(asError);
    void Promise.all([learn(chain, clients, { signal }), offered]).then(([lesson, offer]) => {
      const answered = lesson.failures.filter((failure) => !failure).length;
      if (wanted) onFacts({ chain: lesson.chain, offer, answered });
    });
    return () => {
      wanted = false;
    };
  }, [chain, server, peers, kind, onFacts, impatience]);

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
