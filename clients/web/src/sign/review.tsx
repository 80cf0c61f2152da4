import { type Action, type Bundle, type Chain, plan, type Plan } from "hubkey/owner";
import type { SigningKey } from "hubkey/owner";
import type { KeyboardEvent, ReactNode } from "react";

import { seconds } from "../lib/format";
import { asError, useClock, useTask } from "../lib/hooks";
import { type Back, Form } from "../ui/form";
import { Notice, Warnings } from "../ui/status";
import { Message } from "../ui/text";
import { Lines, meanings } from "./meaning";

export interface ReviewProps {
  chain: Chain;
  /** Throws while a field holds nonsense. */
  action: (now: number) => Action;
  owner: SigningKey;
  passport?: SigningKey;
  /** The button's label, which may depend on what the plan has left out. */
  submit: string | ((planned: Plan | undefined) => string);
  danger?: boolean;
  onSigned: (bundle: Bundle) => Promise<void> | void;
  back: Back;
  children?: ReactNode;
}

/** The one place that signs: it says what each record grants or ends, and signs those very bytes. */
export function Review(props: ReviewProps): ReactNode {
  const { chain, action, owner, passport, onSigned, submit, children, ...form } = props;
  // The plan follows the clock, so that a page left open signs no stale serial or cutover.
  const nowMs = useClock();
  const task = useTask();
  let planned: Plan | Error;
  try {
    planned = plan(chain, action(seconds(nowMs)), nowMs);
  } catch (error) {
    planned = asError(error);
  }
  const sign = async (): Promise<void> => {
    if (!(planned instanceof Error)) await onSigned(await planned.sign(owner, passport));
  };
  const label =
    typeof submit === "string" ? submit : submit(planned instanceof Error ? undefined : planned);
  return (
    <Form task={task} submit={label} onSubmit={sign} {...form}>
      {planned instanceof Error ? (
        <Notice tone="bad">
          Nothing can be signed. <Message>{planned.message}</Message>
        </Notice>
      ) : (
        <>
          <div className="card">
            <Lines
              label="What your signature does"
              lines={meanings(planned.statements, seconds(nowMs))}
            />
          </div>
          <Warnings texts={planned.warnings} />
        </>
      )}
      <div className="stack" onKeyDown={keepEnter}>
        {children}
      </div>
    </Form>
  );
}

/** Enter in a field would submit the form, and a signature cannot be taken back. */
function keepEnter(event: KeyboardEvent): void {
  if (event.key === "Enter" && event.target instanceof HTMLInputElement) event.preventDefault();
}
