import { Chain, RecoveryCode, type SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { KeepKey } from "../code/keep-key";
import { NewCode } from "../code/new-code";
import { useLeaveGuard } from "../lib/hooks";
import { go } from "../lib/route";
import { useSession } from "../lib/session";
import { keepKey } from "../lib/store";
import { Grant } from "../sign/ceremony";
import { Flow, Title } from "../ui/page";
import { Identity } from "../ui/text";
import { witnessesIn } from "../witness/enrol";
import { ChoosePassport } from "./choose-passport";
import { ChooseServer, type Site } from "./choose-server";

const STEPS = ["Server", "Code", "Passport", "Sign"];

export function Create(): ReactNode {
  const [code] = useState(() => RecoveryCode.generate());
  const [tickets, setTickets] = useState("");
  const [site, setSite] = useState<Site>();
  const [owner, setOwner] = useState<SigningKey>();
  const [choice, setChoice] = useState<{ passport: SigningKey | undefined }>();
  const otherServer = { label: "Change the server", onClick: () => setSite(undefined) };
  // A ticket is spent on this DID, which is lost with the page.
  useLeaveGuard(!owner && site !== undefined && site.tickets.reached.length > 0);

  if (!site) {
    const hubDid = async (): Promise<string> => (owner ?? (await code.key("hub"))).did;
    return (
      <Flow steps={STEPS} at={0}>
        <ChooseServer {...{ hubDid, tickets }} onTickets={setTickets} onSite={setSite} />
      </Flow>
    );
  }
  if (!owner) {
    return (
      <Flow steps={STEPS} at={1}>
        <NewCode
          kind="hub"
          made={code}
          witnesses={witnessesIn(site.tickets)}
          onKey={setOwner}
          back={otherServer}
        />
      </Flow>
    );
  }
  if (!choice) {
    return (
      <Flow steps={STEPS} at={2}>
        <ChoosePassport onChoice={(passport) => setChoice({ passport })} />
      </Flow>
    );
  }
  return (
    <Flow steps={STEPS} at={3}>
      <Claim {...site} owner={owner} passport={choice.passport} onBack={otherServer.onClick} />
    </Flow>
  );
}

interface ClaimProps extends Site {
  owner: SigningKey;
  passport: SigningKey | undefined;
  onBack: () => void;
}

function Claim({ server, tickets, owner, passport, onBack }: ClaimProps): ReactNode {
  const session = useSession();
  const witnesses = witnessesIn(tickets);
  const [keep, setKeep] = useState(false);
  const [signed, setSigned] = useState(false);
  useLeaveGuard(!signed);
  const onSigned = async (): Promise<void> => {
    if (keep) await keepKey(owner);
    session.setKey(owner);
    session.setServer(server);
    setSigned(true);
  };
  return (
    <>
      <Title>{signed ? "Your new hub" : "Claim the server"}</Title>
      <div className="card">
        <Identity did={owner.did} />
      </div>
      {!signed && <h2>What your signature does</h2>}
      <Grant
        {...{ server, owner, passport, onSigned }}
        kind="claim"
        chain={new Chain(owner.did)}
        peers={[]}
        proposal={{ witnesses, tickets, scheduled: witnesses.length > 0, announces: true }}
        action={(offer, terms) => ({ kind: "claim", offer, passport: passport?.did, ...terms })}
        submit="Sign and claim"
        success={
          witnesses.length > 0
            ? "Your hub is running. Check that your recovery sheet lists its witnesses."
            : "Your hub is running. Add a witness next, so that news of a theft reaches its verifiers and you can start a schedule."
        }
        next={{ label: "Manage the hub", onClick: () => go("manage") }}
        back={{ label: "Change the server", onClick: onBack }}
      >
        <KeepKey checked={keep} onChange={setKeep} />
      </Grant>
    </>
  );
}
