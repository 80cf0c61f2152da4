import { ServerState } from "hubkey/proto";
import { type ReactNode, useState } from "react";

import { useTask } from "../lib/hooks";
import { ask, NO_LOGIN, openServer, type Server } from "../lib/server";
import { Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { Title } from "../ui/page";

/** Comes first, so that nobody copies out 24 words for a server that cannot take them. */
export function ChooseServer({ onServer }: { onServer: (server: Server) => void }): ReactNode {
  const [login, setLogin] = useState(NO_LOGIN);
  const task = useTask();
  const check = async (): Promise<void> => {
    const server = openServer(login);
    const { hubDid, state } = await ask(server, ({ rpc }) => rpc.hub.getStatus({}));
    // Any token can read the status, and only an admin's can claim.
    await ask(server, ({ rpc }) => rpc.peer.listPeers({}));
    if (hubDid !== "") {
      const way = state === ServerState.UNCLAIMED ? "Recover" : "Manage";
      throw new Error(`this server belongs to ${hubDid}. Open it under ${way}, or use another`);
    }
    onServer(server);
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
      </Form>
    </>
  );
}
