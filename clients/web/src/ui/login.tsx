import type { ReactNode } from "react";

import { readText } from "../lib/files";
import { useTask } from "../lib/hooks";
import type { Login } from "../lib/server";
import { Choice, Field, FileButton } from "./form";
import { Problem } from "./status";

interface LoginProps {
  login: Login;
  onChange: (login: Login) => void;
  optional?: boolean;
}

/** Asks for a server and its admin token. */
export function LoginFields({ login, onChange, optional }: LoginProps): ReactNode {
  const reading = useTask();
  const readToken = (file: File): void =>
    reading.run(async () => {
      const token = await readText(file);
      if (token.startsWith("{\\rtf")) throw new Error("this is RTF; save it as plain text");
      onChange({ ...login, token });
    });
  return (
    <>
      <Field
        label="Server address"
        hint="The invite that hubkeyd prints when it starts, such as http://127.0.0.1:7420."
        inputMode="url"
        required={!optional}
        value={login.invite}
        onChange={(invite) => onChange({ ...login, invite, withoutPin: false })}
      />
      {login.invite.includes("#sha256=") && (
        <Choice
          label="Rely on this browser’s certificate check"
          hint="This invite pins a certificate, and a browser cannot check a pin. The server needs a certificate that the browser trusts."
          checked={login.withoutPin}
          onChange={(withoutPin) => onChange({ ...login, withoutPin })}
        />
      )}
      <Field
        label="Admin token"
        hint="In the file admin.token, in the server’s data folder. This page does not store it."
        // A password field would have the browser offer to save it.
        className="masked"
        required={login.invite.trim() !== ""}
        value={login.token}
        onChange={(token) => onChange({ ...login, token })}
        beside={<FileButton onFile={readToken}>Open file</FileButton>}
      />
      <Problem error={reading.error} />
    </>
  );
}
