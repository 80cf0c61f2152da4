import { Chain, plan, requestOffer, type Ticket } from "hubkey/owner";
import { ServerState } from "hubkey/proto";
import { type ReactNode, useState } from "react";

import { useTask } from "../lib/hooks";
import { ask, NO_LOGIN, openServer, type Server } from "../lib/server";
import { Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { Card, Title } from "../ui/page";
import { enrol, readTickets, type Tickets } from "../witness/enrol";
import { useTicketCheck } from "../witness/ticket-check";
import { TicketField } from "../witness/ticket-field";

/** Where a new hub will live. The witnesses that were reached have enrolled it. */
export interface Site {
  readonly server: Server;
  readonly tickets: Tickets;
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
  const reach = useTicketCheck(props.tickets);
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
    const did = await props.hubDid();
    if (tickets.length > 0) await checkNamable(server, tickets, did);
    const checked = await reach.check(tickets, did);
    if (!checked) return;
    await enrol(checked, did);
    props.onSite({ server, tickets: checked });
  };
  return (
    <>
      <Title>Create a hub</Title>
      <p className="lead">
        Start with the server that will run it. Have a pen and paper at hand for the next step.
      </p>
      <Form task={task} submit={reach.submit} onSubmit={check}>
        <div className="card stack">
          <LoginFields login={login} onChange={setLogin} />
        </div>
        <Card title="Witnesses">
          <p className="muted small">
            A witness is another machine’s server that keeps your hub’s records. After a theft you
            tell it, and verifiers hear from it by themselves. With a witness you sign once a year,
            and a stolen key dies within a day. Name up to four, now or later.
          </p>
          <TicketField
            label="Tickets (recommended)"
            value={props.tickets}
            onChange={props.onTickets}
          />
        </Card>
        {reach.notice}
      </Form>
    </>
  );
}

/** No ticket is spent on a delegation that the last step would refuse. */
async function checkNamable(
  server: Server,
  tickets: readonly Ticket[],
  did: string,
): Promise<void> {
  const dialled = server.address;
  const offer = await ask(server, (client) => requestOffer(client, "claim", did, { dialled }));
  plan(new Chain(did), { kind: "claim", offer, witnesses: tickets.map(({ witness }) => witness) });
}
