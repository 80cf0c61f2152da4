import { type Chain, learn, type SigningKey } from "hubkey/owner";
import { type ReactNode, useCallback, useState } from "react";

import { download } from "../lib/files";
import { seconds } from "../lib/format";
import { useLeaveGuard, useLoad } from "../lib/hooks";
import { go } from "../lib/route";
import { useSession } from "../lib/session";
import { PeersProgress } from "../sign/peer-progress";
import { type Parcel, useSending } from "../sign/sending";
import { Button } from "../ui/form";
import { Icon } from "../ui/icon";
import { Card, Dialog, Title } from "../ui/page";
import { Notice, Problem, Waiting, Warnings } from "../ui/status";
import { Id } from "../ui/text";
import { ConfirmWithPassport, EndSurvivors, MoveIn } from "./afterwards";

interface ProgressProps {
  owner: SigningKey;
  parcel: Parcel;
}

/** After the signature. Moving in later is a second parcel, which carries the first one's endings. */
export function Progress({ owner, parcel: first }: ProgressProps): ReactNode {
  const [parcel, setParcel] = useState(first);
  const id = parcel.bundle.records.map((record) => record.id).join();
  return <Delivery key={id} owner={owner} parcel={parcel} onParcel={setParcel} />;
}

function Delivery(props: ProgressProps & { onParcel: (parcel: Parcel) => void }): ReactNode {
  const { owner, parcel, onParcel } = props;
  const { bundle, server, peers } = parcel;
  const session = useSession();
  const sending = useSending(parcel);
  const [saved, setSaved] = useState(false);
  const [extra, setExtra] = useState<"move" | "passport" | "survivors">();
  const { outcome } = sending;
  const grants = bundle.records.some(({ statement }) => "delegatedTo" in statement);
  const running = grants && outcome !== undefined && !outcome.error;
  const unreached = peers.some((peer) => sending.progressOf(peer).state === "unreached");
  useLeaveGuard(!saved && !running);

  const check = useCallback(() => findSurvivors(parcel), [parcel]);
  const { value: after, reload } = useLoad(check);
  const close = (): void => {
    setExtra(undefined);
    reload();
  };
  const shared = { owner, parcel, chain: after?.chain ?? parcel.chain.with(bundle.records), close };
  const survivors = after?.survivors ?? [];

  const save = (): void => {
    download(bundle, "recovery");
    setSaved(true);
  };
  const manage = (): void => {
    session.setKey(owner);
    session.setServer(server);
    go("manage");
  };

  return (
    <>
      <Title>{running ? "Your hub is yours again" : "Signed. Now spread the news"}</Title>
      <p className="lead">
        Each server refuses the thief from the moment that the news reaches it, and passes it on.
      </p>
      {survivors.length > 0 && (
        <Notice tone="bad">
          An older key has outlived the notice, because it was signed with a clock that ran ahead.{" "}
          <Button className="link" onClick={() => setExtra("survivors")}>
            End it now
          </Button>
        </Notice>
      )}

      <Card title="The bundle">
        <p className="muted">
          All that you signed, in one file with no secret in it. Send it by any means to whoever
          deals with your hub. They load it with <code>hubkey publish</code>.
        </p>
        <div className="actions compact">
          <Button className={saved ? undefined : "primary"} onClick={save}>
            <Icon name="download" /> Download the bundle
          </Button>
        </div>
      </Card>

      <Card title="New server">
        {grants && server && <Id>{server.address.url}</Id>}
        {grants && !outcome && <Waiting>Handing the hub over…</Waiting>}
        {running && <Notice tone="good">It serves your hub, under the same DID.</Notice>}
        {grants && <Problem error={outcome?.error} onRetry={sending.retry} />}
        <Warnings texts={outcome?.warnings ?? []} />
        {!grants && <p className="muted">No server speaks for your hub at the moment.</p>}
        {running && (
          <div className="actions compact">
            <Button onClick={manage}>Manage the hub</Button>
            <Button onClick={() => setExtra("passport")}>Confirm with a Passport</Button>
          </div>
        )}
        {(!grants || outcome?.error) && (
          <div className="actions compact">
            <Button onClick={() => setExtra("move")}>Move in to a server</Button>
          </div>
        )}
      </Card>

      <Card title="Who has heard">
        {peers.length === 0 && (
          <p className="muted">You named no peer, so it is up to you to pass the bundle on.</p>
        )}
        <PeersProgress peers={peers} sending={sending} />
        {unreached && (
          <div className="actions compact">
            <Button onClick={sending.retry}>Send again</Button>
          </div>
        )}
      </Card>

      {extra && (
        <Dialog title={EXTRA_TITLES[extra]} onClose={close}>
          {extra === "move" && <MoveIn {...shared} onParcel={onParcel} />}
          {extra === "passport" && <ConfirmWithPassport {...shared} />}
          {extra === "survivors" && <EndSurvivors {...shared} keys={survivors} />}
        </Dialog>
      )}
    </>
  );
}

const EXTRA_TITLES = {
  move: "Move in to a server",
  passport: "Confirm with a Passport",
  survivors: "End the remaining keys",
};

/** Asks again after signing, since a server that was silent before may know of more. */
async function findSurvivors(parcel: Parcel): Promise<{ chain: Chain; survivors: string[] }> {
  const { chain: before, bundle, server, peers } = parcel;
  const clients = [server, ...peers].flatMap((one) => one?.client ?? []);
  const { chain } = await learn(before.with(bundle.records), clients);
  const granted = bundle.records.map(({ statement }) =>
    "delegatedTo" in statement ? statement.delegatedTo : undefined,
  );
  const survivors = chain.liveKeys(seconds(Date.now())).filter((key) => !granted.includes(key));
  return { chain, survivors };
}
