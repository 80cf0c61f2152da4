import type { ReactNode } from "react";

import { readText } from "../lib/files";
import { useTask } from "../lib/hooks";
import { Field, FileButton } from "../ui/form";
import { Problem } from "../ui/status";

interface TicketFieldProps {
  label: string;
  value: string;
  onChange: (text: string) => void;
}

export function TicketField({ label, value, onChange }: TicketFieldProps): ReactNode {
  const reading = useTask();
  const add = (file: File): void =>
    reading.run(async () => onChange(`${value}\n${await readText(file)}`.trim()));
  return (
    <>
      <Field
        {...{ label, value, onChange }}
        rows={4}
        hint={
          <>
            A witness’s operator makes one with <code>hubkey witness ticket</code>. One a line. A
            witness whose certificate this browser does not trust takes one <code>hubkey</code>{" "}
            command at the end.
          </>
        }
      />
      <div className="actions compact">
        <FileButton onFile={add}>Open a ticket</FileButton>
      </div>
      <Problem error={reading.error} />
    </>
  );
}
