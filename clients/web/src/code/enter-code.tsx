import { type KeyKind, RecoveryCode, type SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { useTask } from "../lib/hooks";
import { type Back, Form } from "../ui/form";
import { entryText, NO_ENTRY, WordGrid } from "./word-grid";

interface EnterCodeProps {
  kind: KeyKind;
  /** The DID that the code must derive, or empty. The caller then has a person confirm it. */
  expected: string;
  submit: string;
  /** `witnesses` are the invites that a pasted sheet lists. */
  onKey: (key: SigningKey, witnesses: string[]) => Promise<void> | void;
  back?: Back;
  children?: ReactNode;
}

/** Turns a code into its key. The words go when this leaves the page. */
export function EnterCode(props: EnterCodeProps): ReactNode {
  const { kind, expected, submit, onKey, back, children } = props;
  const [entry, setEntry] = useState(NO_ENTRY);
  const task = useTask();
  const derive = async (): Promise<void> => {
    const text = entryText(entry);
    if (expected !== "" && !expected.startsWith("did:")) {
      // Not quoted, since it may be the code.
      throw new Error("a DID starts with did:key:z6Mk");
    }
    const code = expected
      ? await RecoveryCode.parseFor(text, kind, expected)
      : RecoveryCode.parse(text);
    const key = await code.key(kind).finally(() => code.wipe());
    await onKey(key, text.match(/(?<=witness:\s*)https:\/\/[^\s"',]+/gi) ?? []);
  };
  return (
    <Form task={task} submit={submit} onSubmit={derive} back={back}>
      <WordGrid
        legend={kind === "hub" ? "Recovery code" : "Passport code"}
        entry={entry}
        error={task.error}
        onChange={(changed) => {
          task.clear();
          setEntry(changed);
        }}
      />
      {children}
    </Form>
  );
}
