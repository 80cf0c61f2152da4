import { type ReactNode, useState } from "react";

import { NO_LOGIN } from "../lib/server";
import { allPeers, chainOf, savedHub } from "../lib/store";
import type { Parcel } from "../sign/sending";
import { Flow } from "../ui/page";
import { type Answers, type Destination, Destinations } from "./destinations";
import { ConfirmHub, EnterRecoveryCode, type Found } from "./identify";
import { Progress } from "./progress";
import { SignRecovery } from "./sign-recovery";

const STEPS = ["Code", "Hub", "Servers", "Sign", "Send"];

export function Recover(): ReactNode {
  const [found, setFound] = useState<Found>();
  const [answers, setAnswers] = useState<Answers>();
  const [destination, setDestination] = useState<Destination>();
  const [parcel, setParcel] = useState<Parcel>();

  const begin = async ({ owner, witnesses }: Found): Promise<void> => {
    const saved = await savedHub(owner.did);
    const chain = await chainOf(saved);
    setAnswers({
      chain,
      login: NO_LOGIN,
      witnesses: witnesses.join("\n"),
      peers: allPeers(saved).join("\n"),
      reason: "",
    });
  };

  const screen = (): [number, ReactNode] => {
    if (!found) {
      return [0, <EnterRecoveryCode onFound={setFound} />];
    }
    const { owner, matched } = found;
    if (!answers) {
      const events = { onYes: () => begin(found), onNo: () => setFound(undefined) };
      return [1, <ConfirmHub did={owner.did} matched={matched} {...events} />];
    }
    if (!destination) {
      return [2, <Destinations answers={answers} onChange={setAnswers} onDone={setDestination} />];
    }
    if (!parcel) {
      const onBack = (): void => setDestination(undefined);
      return [3, <SignRecovery {...{ owner, destination, onBack }} onParcel={setParcel} />];
    }
    return [4, <Progress owner={owner} parcel={parcel} />];
  };
  const [at, content] = screen();
  return (
    <Flow steps={STEPS} at={at}>
      {content}
    </Flow>
  );
}
