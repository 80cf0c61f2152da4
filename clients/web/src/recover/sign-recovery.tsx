import { type Action, type Bundle, isFreshlyRecovered, type SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { invitesOf } from "../lib/server";
import { useSession } from "../lib/session";
import { remember } from "../lib/store";
import { type Facts, Gathering, SilentWitnesses } from "../sign/gathering";
import { Review } from "../sign/review";
import type { Parcel } from "../sign/sending";
import { Button, Choice } from "../ui/form";
import { Title } from "../ui/page";
import { Notice } from "../ui/status";
import { Message } from "../ui/text";
import type { Destination } from "./destinations";
import { useServing } from "./serving";

interface SignProps {
  owner: SigningKey;
  destination: Destination;
  onParcel: (parcel: Parcel) => void;
  onBack: () => void;
}

export function SignRecovery({ owner, destination, onParcel, onBack }: SignProps): ReactNode {
  const { server, witnesses, peers, reason } = destination;
  const session = useSession();
  const [facts, setFacts] = useState<Facts>();
  const servingFor = useServing(witnesses);
  const [again, setAgain] = useState(false);
  const now = seconds(useClock());
  const title = <Title>Check, then sign</Title>;
  if (!facts) {
    return (
      <>
        {title}
        <Gathering {...destination} kind="recovery" onFacts={setFacts} />
      </>
    );
  }

  const { chain, answered } = facts;
  const fault = facts.offer instanceof Error ? facts.offer : undefined;
  const offer = facts.offer instanceof Error ? undefined : facts.offer;
  const serving = offer && servingFor(offer, facts);
  const repeats = isFreshlyRecovered(chain, now);
  const action = (): Action => ({
    kind: "recover",
    offer,
    reason,
    ...serving?.read(true),
  });
  const send = (bundle: Bundle): void => {
    if (repeats && !again) throw new Error("to recover a second time, tick the box");
    void remember(chain.did, { peers: invitesOf(peers), records: chain.records });
    // The server that Manage had open may be the thief's.
    session.setServer(undefined);
    onParcel({ chain, bundle, server, peers, witnesses });
  };
  return (
    <>
      {title}
      <p className="lead">This is all that your signature does. The hub keeps its DID.</p>
      {fault && (
        <Notice tone="warn">
          <p>
            <strong>The new server is not ready.</strong> <Message>{fault.message}</Message>
          </p>
          <p>
            You can still end the stolen keys now, and move in afterwards.{" "}
            <Button className="link" onClick={() => setFacts(undefined)}>
              Ask it again
            </Button>
          </p>
        </Notice>
      )}
      {chain.records.length === 0 && answered > Number(offer !== undefined) && (
        <Notice tone="warn">
          None of the servers that answered has heard of this hub. If they should have, check its
          DID once more. The notice works without their records.
        </Notice>
      )}
      <SilentWitnesses facts={facts} />
      <Review
        {...{ chain, owner }}
        action={action}
        submit={(planned) =>
          planned?.statements.some((one) => "delegatedTo" in one)
            ? "Sign and recover"
            : "Sign and end the old keys"
        }
        onSigned={send}
        back={{ label: "Back", onClick: onBack }}
      >
        {repeats && (
          <Choice
            label="Recover a second time"
            hint="Only if the last recovery’s server was stolen too, or never took the hub."
            checked={again}
            onChange={setAgain}
          />
        )}
        {serving?.fields}
      </Review>
    </>
  );
}
