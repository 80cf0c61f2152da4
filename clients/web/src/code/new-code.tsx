import { type Address, type KeyKind, RecoveryCode, type SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { useLoad, useTask } from "../lib/hooks";
import { type Back, Button, Field, Form } from "../ui/form";
import { Title } from "../ui/page";
import { Problem, Waiting } from "../ui/status";
import { Sheet } from "./sheet";

const WORDING = {
  hub: {
    title: "Write down your recovery code",
    lead: "These 24 words are the only way to take the hub back after a theft. Nobody else has them, and this page will not show them again.",
  },
  passport: {
    title: "Write down your Passport code",
    lead: "Your Passport has 24 words of its own, different from the hub’s. This page will not show them again.",
  },
};

interface NewCodeProps {
  kind: KeyKind;
  /** A code that the caller has made, because it needed the DID first. */
  made?: RecoveryCode;
  witnesses?: readonly Address[];
  onKey: (key: SigningKey) => void;
  back: Back;
}

/** Makes a code, shows it until some words have been typed back, and then keeps only its key. */
export function NewCode({ kind, made, witnesses = [], onKey, back }: NewCodeProps): ReactNode {
  const [{ code, derive }] = useState(() => {
    const code = made ?? RecoveryCode.generate();
    return { code, derive: () => code.key(kind) };
  });
  const [asked, setAsked] = useState<number[]>();
  const { value: key, error } = useLoad(derive);
  const task = useTask();

  if (!key) return error ? <Problem error={error} /> : <Waiting>Making a code…</Waiting>;
  if (asked) {
    const finish = (): void => {
      code.wipe();
      onKey(key);
    };
    return <TypeBack {...{ code, asked }} onPass={finish} onBack={() => setAsked(undefined)} />;
  }
  return (
    <>
      <Title>{WORDING[kind].title}</Title>
      <p className="lead">{WORDING[kind].lead}</p>
      <Sheet kind={kind} words={code.exposeWords()} did={key.did} witnesses={witnesses} />
      <Form
        task={task}
        submit="I have it on paper"
        onSubmit={() => setAsked(pickPositions())}
        aside={<Button onClick={() => window.print()}>Print the sheet</Button>}
        back={back}
      />
    </>
  );
}

/** One from each third, and new ones after each look at the sheet. */
function pickPositions(): number[] {
  const random = crypto.getRandomValues(new Uint8Array(3));
  return Array.from(random, (byte, third) => third * 8 + (byte % 8) + 1);
}

interface TypeBackProps {
  code: RecoveryCode;
  asked: readonly number[];
  onPass: () => void;
  onBack: () => void;
}

function TypeBack({ code, asked, onPass, onBack }: TypeBackProps): ReactNode {
  const [typed, setTyped] = useState<Partial<Record<number, string>>>({});
  const task = useTask();
  const check = (): void => {
    const wrong = asked.find((position) => !code.hasWord(position, typed[position] ?? ""));
    if (wrong) throw new Error(`word ${wrong} does not match. Check your paper against the sheet`);
    onPass();
  };
  const back = { label: "See the sheet again", onClick: onBack };
  return (
    <>
      <Title>Check your copy</Title>
      <p className="lead">Read these three words from your paper, to be sure that it is right.</p>
      <Form task={task} submit="Check" onSubmit={check} back={back}>
        <div className="card columns">
          {asked.map((position) => (
            <Field
              key={position}
              label={`Word ${position}`}
              required
              value={typed[position] ?? ""}
              onChange={(word) => setTyped({ ...typed, [position]: word })}
            />
          ))}
        </div>
      </Form>
    </>
  );
}
