// One change from start to end: gather facts, review and sign, send.

import type { Action, Address, Bundle, Offer, OfferKind, Peer } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { download } from "../lib/files";
import type { Server } from "../lib/server";
import { type Back, Button } from "../ui/form";
import { Notice, Problem, Waiting, Warnings } from "../ui/status";
import { Confirmations } from "./confirmations";
import { Exposure } from "./exposure";
import { type Facts, Gathering, SilentWitnesses } from "./gathering";
import { Review, type ReviewProps } from "./review";
import { endsAtOnce, type Parcel, useSending } from "./sending";

interface Shared extends Omit<ReviewProps, "action" | "onSigned"> {
  server: Server | undefined;
  peers: readonly Peer[];
  /** Beside those that the chain names. */
  witnesses?: readonly Address[];
  /** Runs between signing and sending. */
  onSigned?: (bundle: Bundle) => Promise<void> | void;
  /** What to say once the server has taken the records, and the way on from there. */
  success: string;
  next: Back;
}

/** For records that need nothing from a server, so that none can hold them up. */
export function Ceremony(props: Shared & Pick<ReviewProps, "action">): ReactNode {
  const { server, peers, witnesses, onSigned, success, next, ...review } = props;
  const [parcel, setParcel] = useState<Parcel>();
  if (parcel) return <Result {...{ parcel, success, next }} back={review.back} />;
  const send = async (bundle: Bundle): Promise<void> => {
    await onSigned?.(bundle);
    setParcel({ chain: review.chain, bundle, server, peers, witnesses });
  };
  return <Review {...review} onSigned={send} />;
}

interface GrantProps extends Shared {
  server: Server;
  kind: OfferKind;
  action: (offer: Offer) => Action;
}

/** For a delegation, which needs the server's offer of a key. */
export function Grant({ kind, action, children, ...shared }: GrantProps): ReactNode {
  return (
    <WithOffer {...shared} kind={kind}>
      {(offer, facts) => (
        <Ceremony {...shared} chain={facts.chain} action={() => action(offer)}>
          <SilentWitnesses facts={facts} />
          {children}
        </Ceremony>
      )}
    </WithOffer>
  );
}

interface WithOfferProps extends Pick<
  GrantProps,
  "chain" | "server" | "peers" | "witnesses" | "kind" | "back"
> {
  children: (offer: Offer, facts: Facts) => ReactNode;
}

export function WithOffer({ children, back, ...asking }: WithOfferProps): ReactNode {
  const [facts, setFacts] = useState<Facts>();
  if (!facts) return <Gathering {...asking} onFacts={setFacts} />;
  const { offer } = facts;
  if (offer && !(offer instanceof Error)) return children(offer, facts);
  return (
    <>
      <Problem error={offer} />
      <div className="actions">
        <Button className="primary" onClick={() => setFacts(undefined)}>
          Try again
        </Button>
        <Button onClick={back.onClick}>{back.label}</Button>
      </div>
    </>
  );
}

interface ResultProps {
  parcel: Parcel;
  success: string;
  next: Back;
  back: Back;
}

function Result({ parcel, success, next, back }: ResultProps): ReactNode {
  const sending = useSending(parcel);
  const { outcome } = sending;
  const failed = parcel.server && outcome?.error;
  return (
    <>
      {!outcome && <Waiting>Signed. Sending it to the server…</Waiting>}
      {outcome && !outcome.error && <Notice tone="good">{success}</Notice>}
      {outcome && !parcel.server && <Notice tone="plain">Signed. No server holds it yet.</Notice>}
      <Problem error={failed} />
      <Warnings texts={outcome?.warnings ?? []} />
      <Confirmations sending={sending} />
      {parcel.bundle.records.some(endsAtOnce) && (
        <Exposure chain={parcel.chain.with(parcel.bundle.records)} />
      )}
      <div className="actions">
        {outcome && (
          <Button className="primary" autoFocus onClick={failed ? sending.retry : next.onClick}>
            {failed ? "Send again" : next.label}
          </Button>
        )}
        <Button onClick={() => download(parcel.bundle, "records")}>Download the bundle</Button>
        {failed && <Button onClick={back.onClick}>{back.label}</Button>}
      </div>
    </>
  );
}
