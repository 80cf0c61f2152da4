// The changes that need the owner's signature.

import {
  type Action,
  type Address,
  formatInvite,
  type SigningKey,
  type Ticket,
} from "hubkey/owner";
import { type ComponentProps, type ReactNode, useCallback, useState } from "react";

import { EnterCode } from "../code/enter-code";
import { KeepKey } from "../code/keep-key";
import { useLoad, useTask } from "../lib/hooks";
import { publicText } from "../lib/public-text";
import { openPeers, readInvite, type Server } from "../lib/server";
import { useSession } from "../lib/session";
import { keepKey, savedKey, stolenServers } from "../lib/store";
import { Ceremony, Grant } from "../sign/ceremony";
import { readTerms, ReasonField, SameCertificate, TermsFields, USUAL_TERMS } from "../sign/terms";
import { type Back, Choice, Field, Form } from "../ui/form";
import { Dialog } from "../ui/page";
import { Notice, Waiting } from "../ui/status";
import { checkWitnesses, enrol, readTickets } from "../witness/enrol";
import { TicketField } from "../witness/ticket-field";
import { currentWitnesses, type Hub } from "./snapshot";

export type Change =
  | { kind: "renew" | "rotate" | "announce" | "add-witness" }
  | { kind: "revoke"; key: string }
  | { kind: "remove-witness"; witness: Address };

const TITLES = {
  renew: "Renew the server’s key",
  rotate: "Rotate to a new key",
  announce: "Announce an address",
  revoke: "Revoke a key",
  "add-witness": "Add a witness",
  "remove-witness": "Remove a witness",
};

interface ChangeProps {
  server: Server;
  hub: Hub;
  change: Change;
  onClose: () => void;
}

type Shared = Pick<ComponentProps<typeof Grant>, "server" | "chain" | "peers" | "owner"> & {
  back: Back;
  next: Back;
};

export function ChangeDialog({ server, hub: latest, change, onClose }: ChangeProps): ReactNode {
  // A server that names another hub meanwhile must not change what is being signed.
  const [hub] = useState(latest);
  const { chain, saved } = hub;
  const session = useSession();
  const loadKept = useCallback(async () => ({ key: await savedKey(chain.did) }), [chain.did]);
  const { value: kept } = useLoad(loadKept);
  const owner = session.key?.did === chain.did ? session.key : kept?.key;
  const back = { label: "Cancel", onClick: onClose };

  const content = (): ReactNode => {
    if (!kept) return <Waiting>Looking for the owner key…</Waiting>;
    if (!owner) return <Unlock did={chain.did} onKey={session.setKey} back={back} />;
    const next = { label: "Done", onClick: onClose };
    const shared = { server, chain, owner, back, next, peers: openPeers(saved.peers) };
    if (change.kind === "revoke") {
      return <Revoke {...shared} target={change.key} inUse={change.key === hub.serverKey} />;
    }
    if (change.kind === "announce")
      return <Announce {...shared} stolen={stolenServers(saved, false)} />;
    if (change.kind === "add-witness") return <AddWitness {...shared} hub={hub} />;
    if (change.kind === "remove-witness") {
      return <ChangeWitnesses {...shared} hub={hub} tickets={[]} removed={change.witness} />;
    }
    return <Delegate {...shared} rotates={change.kind === "rotate"} />;
  };
  return (
    <Dialog title={TITLES[change.kind]} onClose={onClose}>
      {content()}
    </Dialog>
  );
}

function Unlock(props: { did: string; onKey: (key: SigningKey) => void; back: Back }): ReactNode {
  const [keep, setKeep] = useState(false);
  const unlock = async (key: SigningKey): Promise<void> => {
    if (keep) await keepKey(key);
    props.onKey(key);
  };
  return (
    <>
      <p>This needs your signature. You will see what it does before anything is signed.</p>
      <EnterCode kind="hub" expected={props.did} submit="Continue" onKey={unlock} back={props.back}>
        <KeepKey checked={keep} onChange={setKeep} />
      </EnterCode>
    </>
  );
}

function Delegate({ rotates, ...shared }: Shared & { rotates: boolean }): ReactNode {
  const [terms, setTerms] = useState(USUAL_TERMS);
  return (
    <Grant
      {...shared}
      kind={rotates ? "rotation" : "renewal"}
      action={(offer) => ({ kind: rotates ? "rotate" : "renew", offer, ...readTerms(terms) })}
      submit={rotates ? "Sign and rotate" : "Sign and renew"}
      success={rotates ? "The server now signs with its new key." : "The key is renewed."}
    >
      {rotates && (
        <p className="muted small">
          Rotating does not shut out a thief who has the server. For that,{" "}
          <a href="#/recover">recover the hub</a>.
        </p>
      )}
      <TermsFields terms={terms} onChange={setTerms} />
    </Grant>
  );
}

function AddWitness(props: Shared & { hub: Hub }): ReactNode {
  const [typed, setTyped] = useState("");
  const [tickets, setTickets] = useState<Ticket[]>();
  const task = useTask();
  if (tickets) return <ChangeWitnesses {...props} tickets={tickets} />;
  const check = async (): Promise<void> => {
    const read = readTickets(typed);
    if (read.length === 0) throw new Error("paste a ticket first");
    await checkWitnesses(read, props.chain.did);
    setTickets(read);
  };
  return (
    <Form task={task} submit="Continue" onSubmit={check} back={props.back}>
      <TicketField label="Ticket" value={typed} onChange={setTyped} />
    </Form>
  );
}

interface WitnessChange extends Shared {
  hub: Hub;
  tickets: readonly Ticket[];
  removed?: Address;
}

function ChangeWitnesses({ hub, tickets, removed, ...shared }: WitnessChange): ReactNode {
  const [terms, setTerms] = useState(USUAL_TERMS);
  const added = tickets.map(({ witness }) => witness);
  // A new ticket of a named witness replaces its entry, since its pin may have changed.
  const kept = currentWitnesses(hub).filter(
    ({ url }) => ![...added, removed].some((one) => one?.url === url),
  );
  const witnesses = [...kept, ...added];
  return (
    <Grant
      {...shared}
      kind="rotation"
      action={(offer) => ({ kind: "rotate", offer, witnesses, ...readTerms(terms) })}
      // Nothing that was signed leaves the page unless every ticket is taken.
      onSigned={() => enrol(tickets, shared.chain.did)}
      submit={removed ? "Sign and remove" : "Sign and add"}
      success={
        removed
          ? "The witness is removed. Leave it on your recovery sheet until the older delegations have expired."
          : `The witness is added. Write it on your recovery sheet: ${added.map(formatInvite).join(" and ")}`
      }
    >
      <p className="muted small">
        A key has one set of witnesses for life, so this also rotates the server’s key.
      </p>
      <TermsFields terms={terms} onChange={setTerms} />
    </Grant>
  );
}

function Revoke(props: Shared & { target: string; inUse: boolean }): ReactNode {
  const { target, inUse, ...shared } = props;
  const [stolen, setStolen] = useState(true);
  const [reason, setReason] = useState("");
  const action = (now: number): Action => ({
    kind: "revoke",
    keys: [target],
    reason: publicText(reason),
    retireAt: stolen ? undefined : now,
  });
  return (
    <Ceremony
      {...shared}
      action={action}
      submit="Sign and revoke"
      success="The key is revoked."
      danger
    >
      {inUse && (
        <Notice tone="warn">
          This is the key in use, so the hub falls silent until you{" "}
          {stolen ? <a href="#/recover">recover it</a> : "rotate"}.
          {stolen && " A recovery also ends this key, and every other, in the same step."}
        </Notice>
      )}
      <fieldset className="stack tight">
        <legend>What happened to it?</legend>
        <Choice
          label="It was stolen, or may have been"
          group="why"
          checked={stolen}
          onChange={() => setStolen(true)}
        />
        <Choice
          label="It is only no longer needed"
          group="why"
          checked={!stolen}
          onChange={() => setStolen(false)}
        />
      </fieldset>
      <ReasonField value={reason} onChange={setReason} />
    </Ceremony>
  );
}

function Announce({ stolen, ...shared }: Shared & { stolen: readonly Address[] }): ReactNode {
  const [sameCertificate, setSameCertificate] = useState(false);
  const [invite, setInvite] = useState(formatInvite(shared.server.address));
  return (
    <Ceremony
      {...shared}
      action={() => ({
        kind: "announce",
        endpoints: [readInvite(invite)],
        stolen,
        sameCertificate,
      })}
      submit="Sign and announce"
      success="The address is announced."
    >
      <Field
        label="Public address"
        hint="With a #sha256= pin, others accept only that certificate. Without one, any that an authority issued."
        inputMode="url"
        value={invite}
        onChange={setInvite}
      />
      {shared.chain.notice && invite.includes("#sha256=") && (
        <SameCertificate checked={sameCertificate} onChange={setSameCertificate} />
      )}
    </Ceremony>
  );
}
