import type { SigningKey } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { ExistingPassport } from "../code/existing-passport";
import { NewCode } from "../code/new-code";
import { useLeaveGuard, useTask } from "../lib/hooks";
import { Choice, Form } from "../ui/form";
import { Title } from "../ui/page";

const WAYS = [
  {
    way: "none",
    label: "Go on without one",
    hint: "The hub works, and can be recovered, all the same.",
  },
  { way: "new", label: "Create a Passport", hint: "You will write down a second code." },
  { way: "existing", label: "Use my Passport", hint: "You will enter its code." },
] as const;

export function ChoosePassport(props: { onChoice: (passport?: SigningKey) => void }): ReactNode {
  const { onChoice } = props;
  const [chosen, setChosen] = useState<(typeof WAYS)[number]["way"]>("none");
  const [begun, setBegun] = useState(false);
  const task = useTask();
  useLeaveGuard(true);
  const back = { label: "Back", onClick: () => setBegun(false) };

  if (begun && chosen === "new") return <NewCode kind="passport" onKey={onChoice} back={back} />;
  if (begun) {
    return (
      <>
        <Title>Enter your Passport code</Title>
        <ExistingPassport onKey={onChoice} back={back} />
      </>
    );
  }
  return (
    <>
      <Title>Link the hub to you?</Title>
      <p className="lead">
        A Passport is your own identity as a person. Binding it says in public that you own this
        hub, so that people who trust you can trust the hub.
      </p>
      <Form
        task={task}
        submit="Continue"
        onSubmit={() => (chosen === "none" ? onChoice() : setBegun(true))}
      >
        <fieldset className="card stack">
          <legend>Passport</legend>
          {WAYS.map(({ way, ...wording }) => (
            <Choice
              key={way}
              {...wording}
              group="passport"
              checked={way === chosen}
              onChange={() => setChosen(way)}
            />
          ))}
        </fieldset>
      </Form>
    </>
  );
}
