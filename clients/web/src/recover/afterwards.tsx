// What may be left to sign once the notice is out.

import { type Action, formatInvite, type Chain, type SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { ExistingPassport } from "../code/existing-passport";
import { useTask } from "../lib/hooks";
import { NO_LOGIN, openPeer, openServer, type Server } from "../lib/server";
import { Ceremony, WithOffer } from "../sign/ceremony";
import { Review } from "../sign/review";
import { endsAtOnce, grantedKeys, type Parcel } from "../sign/sending";
import { Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { useServing } from "./serving";

interface Props {
  owner: SigningKey;
  parcel: Parcel;
  /** With the parcel's records. */
  chain: Chain;
  close: () => void;
}

export function MoveIn(props: Props & { onParcel: (parcel: Parcel) => void }): ReactNode {
  const { owner, parcel, close, onParcel } = props;
  const [login, setLogin] = useState(NO_LOGIN);
  const [server, setServer] = useState<Server>();
  const servingFor = useServing(parcel.witnesses);
  const task = useTask();
  if (!server) {
    const cancel = { label: "Cancel", onClick: close };
    return (
      <Form
        task={task}
        submit="Continue"
        onSubmit={() => setServer(openServer(login))}
        back={cancel}
      >
        <LoginFields login={login} onChange={setLogin} />
      </Form>
    );
  }

  const { peers, witnesses, bundle: earlier } = parcel;
  const back = { label: "Back", onClick: () => setServer(undefined) };
  // The first server may hold its delegation, though it never said so.
  const first = parcel.server ? [openPeer(formatInvite(parcel.server.address))] : [];
  const endings = earlier.records.filter(endsAtOnce);
  return (
    <WithOffer
      {...{ server, witnesses, back }}
      peers={[...peers, ...first]}
      chain={parcel.chain.with(endings)}
      kind="recovery"
    >
      {(offer, facts) => {
        const installed = facts.chain.delegations.map(({ delegatedTo }) => delegatedTo);
        const abandon = grantedKeys(earlier).filter((key) => !installed.includes(key));
        // With the first grant, so that the second one's serials are higher.
        const chain = facts.chain.with(earlier.records);
        const serving = servingFor(offer, { ...facts, chain });
        const action = (): Action => ({
          kind: "claim",
          offer,
          abandon,
          ...serving.read(false),
        });
        return (
          <Review
            {...{ chain, owner, action, back }}
            submit="Sign and move in"
            onSigned={(signed) => {
              onParcel({ chain, bundle: signed.with(endings), server, peers, witnesses });
            }}
          >
            {serving.fields}
          </Review>
        );
      }}
    </WithOffer>
  );
}

export function ConfirmWithPassport({ owner, parcel, chain, close }: Props): ReactNode {
  const [passport, setPassport] = useState<SigningKey>();
  const back = { label: "Cancel", onClick: close };
  if (!passport) {
    return (
      <>
        <p>People who know your Passport can then see that this recovery was yours.</p>
        <ExistingPassport onKey={setPassport} back={back} />
      </>
    );
  }
  return (
    <Ceremony
      {...{ chain, owner, passport, back }}
      server={parcel.server}
      peers={parcel.peers}
      witnesses={parcel.witnesses}
      action={() => ({ kind: "confirm-recovery", passport: passport.did })}
      submit="Sign and confirm"
      success="Your Passport has confirmed the recovery."
      next={{ label: "Done", onClick: close }}
    />
  );
}

export function EndSurvivors(props: Props & { keys: readonly string[] }): ReactNode {
  const { owner, parcel, chain, close, keys } = props;
  return (
    <Ceremony
      {...{ chain, owner }}
      server={parcel.server}
      peers={parcel.peers}
      witnesses={parcel.witnesses}
      action={() => ({ kind: "revoke", keys, reason: "outlived a compromise notice" })}
      submit="Sign and revoke"
      danger
      success="Revoked. Pass this bundle on together with the first."
      next={{ label: "Done", onClick: close }}
      back={{ label: "Cancel", onClick: close }}
    />
  );
}
