// The changes that need the owner's signature.

import { type Action, type Address, formatInvite, type Offer, type SigningKey } from "hubkey/owner";
import { type ComponentProps, type ReactNode, useCallback, useState } from "react";

import { EnterCode } from "../code/enter-code";
import { KeepKey } from "../code/keep-key";
import { useLoad, useTask } from "../lib/hooks";
import { publicText } from "../lib/public-text";
import { openPeers, readInvite, type Server } from "../lib/server";
import { useSession } from "../lib/session";
import { keepKey, savedKey, stolenServers } from "../lib/store";
import { Ceremony, Grant } from "../sign/ceremony";
import { type Chosen, ReasonField, SameCertificate } from "../sign/terms";
import { type Back, Choice, Field, Form } from "../ui/form";
import { Dialog } from "../ui/page";
import { Notice, Waiting } from "../ui/status";
import { enrol, readTickets, type Tickets, witnessesIn } from "../witness/enrol";
import { useTicketCheck } from "../witness/ticket-check";
import { TicketField } from "../witness/ticket-field";
import { currentWitnesses, type Hub } from "./snapshot";

export type Change =
  | { kind: "renew" | "rotate" | "announce" | "add-witness" | keyof typeof SCHEDULING }
  | { kind: "revoke"; key: string }
  | { kind: "remove-witness"; witness: Address };

const TITLES = {
  renew: "Renew the server’s key",
  rotate: "Rotate to a new key",
  announce: "Announce an address",
  revoke: "Revoke a key",
  "add-witness": "Add a witness",
  "remove-witness": "Remove a witness",
  "start-schedule": "Start a schedule",
  "extend-schedule": "Extend the schedule",
  "change-schedule": "Change the schedule’s terms",
  "leave-schedule": "Leave the schedule",
};

/** The button, and what to say afterwards. */
const SCHEDULING = {
  "start-schedule": ["Sign and start", "The hub is on a schedule."],
  "extend-schedule": ["Sign and extend", "The schedule is extended."],
  "change-schedule": ["Sign and change", "The hub is on its new schedule."],
  "leave-schedule": ["Sign and leave", "The server now signs on a plain delegation."],
} as const;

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
      return <ChangeWitnesses {...shared} hub={hub} removed={change.witness} />;
    }
    if (change.kind === "renew") return <Renew {...shared} />;
    if (change.kind === "rotate") return <Rotate {...shared} />;
    return <Reschedule {...shared} kind={change.kind} />;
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

function Renew(shared: Shared): ReactNode {
  return (
    <Grant
      {...shared}
      kind="renewal"
      proposal={{ scheduled: false, fixed: true }}
      action={(offer, terms) => ({ kind: "renew", offer, ...terms })}
      submit="Sign and renew"
      success="The key is renewed."
    />
  );
}

/** The old key must outlast the wait for a schedule's file, or messages on their way are refused. */
function rotation(offer: Offer, terms: Chosen, deferredOverlap = 3_600): Action {
  const overlapSeconds = terms.deferred ? deferredOverlap : undefined;
  return { kind: "rotate", offer, overlapSeconds, ...terms };
}

function Rotate(shared: Shared): ReactNode {
  return (
    <Grant
      {...shared}
      kind="rotation"
      proposal={{}}
      action={rotation}
      submit="Sign and rotate"
      success="The server now signs with its new key."
    >
      <p className="muted small">
        Rotating does not shut out a thief who has the server. For that,{" "}
        <a href="#/recover">recover the hub</a>.
      </p>
    </Grant>
  );
}

function Reschedule({ kind, ...shared }: Shared & { kind: keyof typeof SCHEDULING }): ReactNode {
  const [submit, success] = SCHEDULING[kind];
  const scheduled = kind !== "leave-schedule";
  const overlap = kind === "extend-schedule" ? 7 * 86_400 : undefined;
  return (
    <Grant
      {...{ ...shared, submit, success }}
      kind="rotation"
      proposal={{ scheduled, fixed: true, open: kind === "change-schedule" }}
      action={(offer, terms) => rotation(offer, terms, overlap)}
    >
      <p className="muted small">
        A key with a schedule never has another delegation, so this also rotates the server’s key.
      </p>
    </Grant>
  );
}

function AddWitness(props: Shared & { hub: Hub }): ReactNode {
  const [typed, setTyped] = useState("");
  const [tickets, setTickets] = useState<Tickets>();
  const task = useTask();
  const reach = useTicketCheck(typed);
  if (tickets) return <ChangeWitnesses {...props} tickets={tickets} />;
  const check = async (): Promise<void> => {
    const read = readTickets(typed);
    if (read.length === 0) throw new Error("paste a ticket first");
    setTickets(await reach.check(read, props.chain.did));
  };
  return (
    <Form task={task} submit={reach.submit} onSubmit={check} back={props.back}>
      <TicketField label="Ticket" value={typed} onChange={setTyped} />
      {reach.notice}
    </Form>
  );
}

interface WitnessChange extends Shared {
  hub: Hub;
  tickets?: Tickets;
  removed?: Address;
}

function ChangeWitnesses({ hub, tickets, removed, ...shared }: WitnessChange): ReactNode {
  const added = tickets ? witnessesIn(tickets) : [];
  // A new ticket of a named witness replaces its entry, since its pin may have changed.
  const kept = currentWitnesses(hub).filter(
    ({ url }) => ![...added, removed].some((one) => one?.url === url),
  );
  return (
    <Grant
      {...shared}
      kind="rotation"
      proposal={{ witnesses: [...kept, ...added], tickets }}
      action={rotation}
      // Nothing that was signed leaves the page unless every ticket in reach is taken.
      onSigned={() => tickets && enrol(tickets, shared.chain.did)}
      submit={removed ? "Sign and remove" : "Sign and add"}
      success={
        removed
          ? "The witness is removed. Leave it on your recovery sheet until the older delegations and schedules have ended."
          : `The witness is added. Write it on your recovery sheet: ${added.map(formatInvite).join(" and ")}`
      }
    >
      <p className="muted small">
        A key has one set of witnesses for life, so this also rotates the server’s key.
      </p>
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
