import type { SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { useTask } from "../lib/hooks";
import { type Back, Field, Form } from "../ui/form";
import { Identity } from "../ui/text";
import { EnterCode } from "./enter-code";

/** Takes a Passport's code, and has its DID confirmed: a wrong code gives another person. */
export function ExistingPassport(props: {
  onKey: (key: SigningKey) => void;
  back: Back;
}): ReactNode {
  const [key, setKey] = useState<SigningKey>();
  const [did, setDid] = useState("");
  const task = useTask();
  if (!key) {
    return (
      <EnterCode
        kind="passport"
        expected={did.replace(/\s/g, "")}
        submit="Continue"
        onKey={setKey}
        back={props.back}
      >
        <Field
          label="Passport DID (optional)"
          hint="It is on your sheet. With it, this page can point to a word that is wrong."
          value={did}
          onChange={setDid}
        />
      </EnterCode>
    );
  }
  const back = { label: "No, enter it again", onClick: () => setKey(undefined) };
  return (
    <Form
      task={task}
      submit="Yes, this is my Passport"
      onSubmit={() => props.onKey(key)}
      back={back}
    >
      <p>Compare this with the DID on your Passport’s sheet.</p>
      <div className="card">
        <Identity did={key.did} label="Passport DID" />
      </div>
    </Form>
  );
}
