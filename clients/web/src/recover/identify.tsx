import type { SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { EnterCode } from "../code/enter-code";
import { useLoad, useTask } from "../lib/hooks";
import { savedHubs } from "../lib/store";
import { Choice, Field, Form } from "../ui/form";
import { Title } from "../ui/page";
import { Notice } from "../ui/status";
import { Identity } from "../ui/text";

export interface Found {
  readonly owner: SigningKey;
  /** The key's DID is the one that the person gave. */
  readonly matched: boolean;
  /** The invites on the sheet, if that was pasted whole. */
  readonly witnesses: readonly string[];
}

export function EnterRecoveryCode({ onFound }: { onFound: (found: Found) => void }): ReactNode {
  const [typed, setTyped] = useState<string>();
  const { value: hubs = [] } = useLoad(savedHubs);
  const remembered = hubs.length === 1 ? hubs[0]?.did : undefined;
  const did = typed ?? remembered ?? "";
  const expected = did.replace(/\s/g, "");
  return (
    <>
      <Title>Take your hub back</Title>
      <p className="lead">
        A thief who has your server does not own your hub. You do, as long as you have its 24 words.
        This takes a few minutes, and nothing changes until you sign.
      </p>
      <p className="muted small">
        A recovery ends the key of the present server, too. If that server is safe and you only need
        to sign for it, <a href="#/manage">manage the hub</a> instead.
      </p>
      <EnterCode
        kind="hub"
        expected={expected}
        submit="Continue"
        onKey={(owner, witnesses) => onFound({ owner, witnesses, matched: expected !== "" })}
      >
        <Field
          label="Hub DID (optional)"
          hint={
            did === remembered
              ? "This is the hub that this browser remembers. Clear it to recover another."
              : "It is on your sheet. With it, this page can point to a word that is wrong."
          }
          value={did}
          onChange={setTyped}
        />
      </EnterCode>
    </>
  );
}

interface ConfirmProps {
  did: string;
  matched: boolean;
  onYes: () => Promise<void>;
  onNo: () => void;
}

export function ConfirmHub({ did, matched, onYes, onNo }: ConfirmProps): ReactNode {
  const [compared, setCompared] = useState(false);
  const task = useTask();
  const confirm = async (): Promise<void> => {
    if (!matched && !compared) throw new Error("compare the DID first, and tick the box");
    await onYes();
  };
  const back = { label: "No, enter the code again", onClick: onNo };
  return (
    <>
      <Title>Is this your hub?</Title>
      <p className="lead">Your words belong to this hub.</p>
      <div className="card">
        <Identity did={did} />
      </div>
      <Form task={task} submit="Yes, this is my hub" onSubmit={confirm} back={back}>
        {matched ? (
          <Notice tone="good">It matches the expected DID, so every word is right.</Notice>
        ) : (
          <Choice
            label="I have compared it with my sheet, or with what a peer has on record"
            hint="A slip in one word can give a different, empty hub. Recovering that one would leave the thief untouched."
            checked={compared}
            onChange={setCompared}
          />
        )}
      </Form>
    </>
  );
}
