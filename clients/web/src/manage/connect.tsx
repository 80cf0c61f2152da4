import { Bundle } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { download } from "../lib/files";
import { useLoad, useTask } from "../lib/hooks";
import { ask, type Login, NO_LOGIN, openServer } from "../lib/server";
import { useSession } from "../lib/session";
import { chainOf, forgetHub, type SavedHub, savedHubs } from "../lib/store";
import { Button, Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { Card, Dialog, Title } from "../ui/page";
import { Id } from "../ui/text";

export function Connect(): ReactNode {
  const { setServer } = useSession();
  const { value: hubs = [], reload } = useLoad(savedHubs);
  const [typed, setTyped] = useState<Login>();
  const [unwanted, setUnwanted] = useState<SavedHub>();
  const task = useTask();
  const login = typed ?? { ...NO_LOGIN, invite: hubs.length === 1 ? (hubs[0]?.server ?? "") : "" };
  const connect = async (): Promise<void> => {
    const server = openServer(login);
    await ask(server, ({ rpc }) => rpc.peer.listPeers({}));
    setServer(server);
  };
  const closeDialog = (): void => {
    setUnwanted(undefined);
    reload();
  };

  return (
    <div className="page narrow">
      <Title>Manage a hub</Title>
      <p className="lead">
        Connect to its server. If that may be in other hands,{" "}
        <a href="#/recover">recover the hub</a> instead.
      </p>
      <Form task={task} submit="Connect" onSubmit={connect}>
        <div className="card stack">
          <LoginFields login={login} onChange={setTyped} />
        </div>
      </Form>
      {hubs.length > 0 && (
        <Card title="Remembered in this browser">
          <ul className="rows">
            {hubs.map((hub) => (
              <li key={hub.did}>
                <div>
                  <Id>{hub.did}</Id>
                  <p className="muted small">{hub.key ? "With" : "Without"} its owner key</p>
                </div>
                <div className="actions compact">
                  {hub.server !== "" && hub.server !== login.invite && (
                    <Button onClick={() => setTyped({ ...NO_LOGIN, invite: hub.server })}>
                      Use its address
                    </Button>
                  )}
                  <Button onClick={() => task.run(() => saveRecords(hub))}>
                    Download its records
                  </Button>
                  <Button onClick={() => setUnwanted(hub)}>Forget</Button>
                </div>
              </li>
            ))}
          </ul>
        </Card>
      )}
      {unwanted && <Forget did={unwanted.did} onClose={closeDialog} />}
    </div>
  );
}

/** The way to a notice that was signed here, for an owner who has no server. */
async function saveRecords(hub: SavedHub): Promise<void> {
  download(new Bundle((await chainOf(hub)).records), "chain");
}

function Forget({ did, onClose }: { did: string; onClose: () => void }): ReactNode {
  const task = useTask();
  const forget = (): Promise<void> => forgetHub(did).then(onClose);
  const back = { label: "Cancel", onClick: onClose };
  return (
    <Dialog title="Forget this hub?" onClose={onClose}>
      <Form task={task} submit="Forget it" danger onSubmit={forget} back={back}>
        <Id>{did}</Id>
        <p>
          This browser drops the hub’s records, its list of peers and, if it has it, the owner key.
          The hub goes on as before, and you will need the recovery code to sign for it.
        </p>
      </Form>
    </Dialog>
  );
}
