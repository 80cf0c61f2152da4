import { type Address, Chain, plan, requestOffer, type Ticket } from "hubkey/owner";
import { ServerState } from "hubkey/proto";
import { type ReactNode, useState } from "react";

import { useTask } from "../lib/hooks";
import { ask, NO_LOGIN, openServer, type Server } from "../lib/server";
import { Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { Card, Title } from "../ui/page";
import { checkWitnesses, enrol, readTickets } from "../witness/enrol";
import { TicketField } from "../witness/ticket-field";

/** Where a new hub will live. Its witnesses have enrolled it. */
export interface Site {
  readonly server: Server;
  readonly witnesses: readonly Address[];
}

interface ChooseServerProps {
  hubDid: () => Promise<string>;
  /** As typed, and kept by the caller, so that going back loses no witness. */
  tickets: string;
  onTickets: (tickets: string) => void;
  onSite: (site: Site) => void;
}

/** Comes first, so that nobody copies out a sheet for a server or a witness that refuses the hub. */
export function ChooseServer(props: ChooseServerProps): ReactNode {
  const [login, setLogin] = useState(NO_LOGIN);
  const task = useTask();
  const check = async (): Promise<void> => {
    const server = openServer(login);
    const tickets = readTickets(props.tickets);
    const { hubDid, state } = await ask(server, ({ rpc }) => rpc.hub.getStatus({}));
    // Any token can read the status, and only an admin's can claim.
    await ask(server, ({ rpc }) => rpc.peer.listPeers({}));
    if (hubDid !== "") {
      const way = state === ServerState.UNCLAIMED ? "Recover" : "Manage";
      throw new Error(`this server belongs to ${hubDid}. Open it under ${way}, or use another`);
    }
    if (tickets.length > 0) await enrolNewHub(server, tickets, await props.hubDid());
    props.onSite({ server, witnesses: tickets.map(({ witness }) => witness) });
  };
  return (
    <>
      <Title>Create a hub</Title>
      <p className="lead">
        Start with the server that will run it. Have a pen and paper at hand for the next step.
      </p>
      <Form task={task} submit="Continue" onSubmit={check}>
        <div className="card stack">
          <LoginFields login={login} onChange={setLogin} />
        </div>
        <Card title="Witnesses">
          <p className="muted small">
            A witness is another machine’s server that keeps your hub’s records. After a theft you
            tell it, and verifiers hear from it by themselves. Name up to four, now or later.
          </p>
          <TicketField
            label="Tickets (optional)"
            value={props.tickets}
            onChange={props.onTickets}
          />
        </Card>
      </Form>
    </>
  );
}

async function enrolNewHub(server: Server, tickets: readonly Ticket[], did: string): Promise<void> {
  const dialled = server.address;
  const offer = await ask(server, (client) => requestOffer(client, "claim", did, { dialled }));
  // No ticket is spent on a delegation that the last step would refuse.
  plan(new Chain(did), { kind: "claim", offer, witnesses: tickets.map(({ witness }) => witness) });
  await checkWitnesses(tickets, did);
  await enrol(tickets, did);
}
