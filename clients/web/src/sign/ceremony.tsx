// One change from start to end: gather facts, review and sign, send.

import type { Action, Address, Bundle, Chain, Offer, OfferKind, Peer } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { download } from "../lib/files";
import type { Server } from "../lib/server";
import { ScheduleDelivery } from "../schedule/delivery";
import { type Back, Button } from "../ui/form";
import { Notice, Problem, Waiting, Warnings } from "../ui/status";
import { Confirmations } from "./confirmations";
import { Exposure } from "./exposure";
import { type Facts, Gathering, SilentWitnesses } from "./gathering";
import { Review, type ReviewProps } from "./review";
import { endsAtOnce, type Parcel, toldIn, useSending } from "./sending";
import { type Chosen, type Proposal, useTerms } from "./terms";

interface Shared extends Omit<ReviewProps, "action" | "onSigned"> {
  server: Server | undefined;
  peers: readonly Peer[];
  /** Beside those that the chain names. */
  witnesses?: readonly Address[];
  unenrolled?: Parcel["unenrolled"];
  /** Runs between signing and sending. */
  onSigned?: (bundle: Bundle) => Promise<void> | void;
  /** What to say once the server has taken the records, and the way on from there. */
  success: string;
  next: Back;
}

/** For records that need nothing from a server, so that none can hold them up. */
export function Ceremony(props: Shared & Pick<ReviewProps, "action">): ReactNode {
  const { server, peers, witnesses, unenrolled, onSigned, success, next, ...review } = props;
  const [parcel, setParcel] = useState<Parcel>();
  if (parcel) return <Result {...{ parcel, success, next }} back={review.back} />;
  const send = async (bundle: Bundle): Promise<void> => {
    await onSigned?.(bundle);
    setParcel({ chain: review.chain, bundle, server, peers, witnesses, unenrolled });
  };
  return <Review {...review} onSigned={send} />;
}

interface GrantProps extends Shared {
  server: Server;
  kind: OfferKind;
  proposal: Proposal;
  action: (offer: Offer, terms: Chosen) => Action;
}

/** For a delegation, which needs the server's offer of a key. */
export function Grant({ kind, proposal, action, children, ...shared }: GrantProps): ReactNode {
  const termsFor = useTerms();
  /** The key that the owner is giving up. */
  const [abandoned, setAbandoned] = useState<{ key: string; chain: Chain }>();
  if (abandoned) {
    const { server, peers, owner } = shared;
    const { key, chain } = abandoned;
    const resume = (): void => setAbandoned(undefined);
    return (
      <Ceremony
        {...{ server, peers, owner, chain }}
        action={(now) => ({
          kind: "revoke",
          keys: [key],
          retireAt: now,
          reason: "never installed",
        })}
        submit="Sign and give it up"
        success="The server will offer another key. Delete any schedule’s file of the old one."
        next={{ label: "Continue", onClick: resume }}
        back={{ label: "Back", onClick: resume }}
      />
    );
  }
  return (
    <WithOffer {...shared} kind={kind}>
      {(offer, facts) => {
        const terms = termsFor(offer, facts, proposal);
        const chain = facts.chain.with(facts.uninstalled);
        return (
          <Ceremony
            {...shared}
            chain={chain}
            unenrolled={proposal.tickets?.unreached.map(({ witness }) => witness)}
            action={() => action(offer, terms.read())}
          >
            {facts.uninstalled.length > 0 && (
              <Notice tone="warn">
                You have signed for the server’s next key before, and the server has not taken that.
                If you have that schedule’s file, deliver it with <code>hubkey apply</code>. For a
                new schedule or other witnesses, the server needs another key.{" "}
                <Button className="link" onClick={() => setAbandoned({ key: offer.key, chain })}>
                  Give that key up
                </Button>
              </Notice>
            )}
            <SilentWitnesses facts={facts} />
            {terms.fields}
            {children}
          </Ceremony>
        );
      }}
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
  const { outcome, schedule } = sending;
  const { server, unenrolled } = parcel;
  const failed = server && outcome?.error;
  const installed = outcome !== undefined && !outcome.error;
  const delivery = schedule && server && (
    <ScheduleDelivery handover={schedule} {...{ server, installed, unenrolled }} />
  );
  if (schedule?.undelivered && !schedule.inUse && !installed) {
    return (
      <>
        {delivery}
        <div className="actions">
          <Button onClick={sending.retry}>Try from this browser again</Button>
          <Button onClick={back.onClick}>{back.label}</Button>
        </div>
      </>
    );
  }
  // A schedule that is not saved now is lost to the witnesses that lack it.
  const unsaved = schedule !== undefined && schedule.lacking.length > 0 && !schedule.saved;
  return (
    <>
      {!outcome && <Waiting>Signed. Sending it to the server…</Waiting>}
      {installed && <Notice tone="good">{success}</Notice>}
      {outcome && !server && <Notice tone="plain">Signed. No server holds it yet.</Notice>}
      <Problem error={failed} />
      <Warnings texts={outcome?.warnings ?? []} />
      {delivery}
      <Confirmations sending={sending} />
      {parcel.bundle.records.some(endsAtOnce) && (
        <Exposure chain={parcel.chain.with(parcel.bundle.records)} told={toldIn(sending)} />
      )}
      <div className="actions">
        {outcome && (
          <Button
            className={unsaved ? undefined : "primary"}
            autoFocus={!unsaved}
            onClick={failed ? sending.retry : next.onClick}
          >
            {failed ? "Send again" : next.label}
          </Button>
        )}
        <Button onClick={() => download(parcel.bundle, "records")}>Download the bundle</Button>
        {failed && <Button onClick={back.onClick}>{back.label}</Button>}
      </div>
    </>
  );
}
