import { type Chain, learn, type SigningKey } from "hubkey/owner";
import { type ReactNode, useCallback, useEffect, useState } from "react";

import { download } from "../lib/files";
import { seconds } from "../lib/format";
import { useClock, useLeaveGuard, useLoad } from "../lib/hooks";
import { go } from "../lib/route";
import { useSession } from "../lib/session";
import { ScheduleDelivery } from "../schedule/delivery";
import { Confirmations } from "../sign/confirmations";
import { Exposure } from "../sign/exposure";
import { grantedKeys, type Parcel, toldIn, useSending, witnessesFor } from "../sign/sending";
import { Button } from "../ui/form";
import { Icon } from "../ui/icon";
import { Card, Dialog, Title } from "../ui/page";
import { Notice, Problem, Waiting, Warnings } from "../ui/status";
import { Id } from "../ui/text";
import { dialWitness } from "../witness/enrol";
import { ConfirmWithPassport, EndSurvivors, MoveIn } from "./afterwards";

interface ProgressProps {
  owner: SigningKey;
  parcel: Parcel;
}

/** After the signature. Moving in later is a second parcel, which carries the first one's endings. */
export function Progress({ owner, parcel: first }: ProgressProps): ReactNode {
  const [parcels, setParcels] = useState<readonly Parcel[]>([first]);
  const parcel = parcels.at(-1) ?? first;
  const onParcel = useCallback((next: Parcel) => setParcels((all) => [...all, next]), []);
  const granted = parcels.flatMap(({ bundle }) => grantedKeys(bundle));
  const id = [
    ...parcel.bundle.records.map((record) => record.id),
    ...witnessesFor(parcel).map(({ url }) => url),
  ].join();
  return <Delivery key={id} {...{ owner, parcel, granted, onParcel }} />;
}

interface DeliveryProps extends ProgressProps {
  /** The keys that this recovery has delegated to. */
  granted: readonly string[];
  onParcel: (parcel: Parcel) => void;
}

function Delivery({ owner, parcel, granted, onParcel }: DeliveryProps): ReactNode {
  const { bundle, server } = parcel;
  const session = useSession();
  const sending = useSending(parcel);
  const [saved, setSaved] = useState(false);
  const [extra, setExtra] = useState<"move" | "passport" | "survivors">();
  const { outcome, schedule } = sending;
  const grants = grantedKeys(bundle).length > 0;
  const running = grants && outcome !== undefined && !outcome.error;
  const recipients = [...sending.witnesses, ...sending.peers];
  const unreached = recipients.some((peer) => sending.progressOf(peer).state === "unreached");
  useLeaveGuard(!saved && !running);

  const check = useCallback(() => askAgain(parcel), [parcel]);
  const { value: after, reload } = useLoad(check);
  useEffect(() => {
    // Records that came late can name witnesses that nobody has told.
    const told = witnessesFor(parcel);
    const all = after ? witnessesFor({ ...parcel, chain: after, witnesses: told }) : told;
    if (all.length > told.length) onParcel({ ...parcel, witnesses: all });
  }, [after, parcel, onParcel]);
  const close = (): void => {
    setExtra(undefined);
    reload();
  };
  const shared = { owner, parcel, chain: after ?? parcel.chain.with(bundle.records), close };
  const survivors = shared.chain
    .liveKeys(seconds(useClock()))
    .filter((key) => !granted.includes(key));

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
          The signed records, in one file with no secret in it. Send it by any means to whoever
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
        {schedule && server && (
          <ScheduleDelivery handover={schedule} server={server} installed={running} />
        )}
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
        {recipients.length === 0 && (
          <p className="muted">
            Nobody has been told: this page knows no witness and no peer. It is up to you to pass
            the bundle on.
          </p>
        )}
        <Confirmations sending={sending} />
        {unreached && (
          <div className="actions compact">
            <Button onClick={sending.retry}>Send again</Button>
          </div>
        )}
      </Card>

      <Exposure chain={shared.chain} told={toldIn(sending)} />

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
async function askAgain(parcel: Parcel): Promise<Chain> {
  const { chain: before, bundle, server, peers, witnesses } = parcel;
  const clients = [server, ...peers].flatMap((one) => one?.client ?? []);
  const { chain } = await learn(before.with(bundle.records), clients, {
    witnesses,
    dial: dialWitness,
  });
  return chain;
}
