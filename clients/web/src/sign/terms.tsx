import type { Address, Offer } from "hubkey/owner";
import type { ReactNode } from "react";

import { readInvite } from "../lib/server";
import { Choice, Field } from "../ui/form";

const MAX_DAYS = 398;
/** A character takes up to three bytes for each UTF-16 unit, and a record's text 1,024 bytes. */
export const MAX_TEXT = 340;

/** The choices of a delegation, as typed. */
export interface TypedTerms {
  readonly days: string;
  /** Empty: where the server says that it is reached. */
  readonly announce: string;
}

export const USUAL_TERMS: TypedTerms = { days: "30", announce: "" };

export function readTerms({ days, announce }: TypedTerms): {
  lifetimeSeconds: number;
  endpoints: Address[] | undefined;
} {
  if (!/^\d+$/.test(days) || Number(days) < 1 || Number(days) > MAX_DAYS) {
    throw new Error(`a key is valid for 1 to ${MAX_DAYS} days`);
  }
  const endpoints = announce.trim() === "" ? undefined : [readInvite(announce)];
  return { lifetimeSeconds: Number(days) * 86_400, endpoints };
}

interface TermsProps {
  terms: TypedTerms;
  onChange: (terms: TypedTerms) => void;
  announces?: boolean;
}

export function TermsFields({ terms, onChange, announces }: TermsProps): ReactNode {
  return (
    <details>
      <summary>{announces ? "Change the duration or the address" : "Change the duration"}</summary>
      <div className="stack">
        <Field
          label="Days until it must be renewed"
          hint="A verifier that never hears of a theft accepts the stolen key for up to this long."
          inputMode="numeric"
          value={terms.days}
          onChange={(days) => onChange({ ...terms, days })}
        />
        {announces && (
          <Field
            label="Public address"
            hint="Where others reach the hub, if the server is wrong about that."
            inputMode="url"
            value={terms.announce}
            onChange={(announce) => onChange({ ...terms, announce })}
          />
        )}
      </div>
    </details>
  );
}

export function ReasonField(props: { value: string; onChange: (text: string) => void }): ReactNode {
  return (
    <Field
      label="Reason (optional)"
      hint="Anyone can read it, for ever."
      maxLength={MAX_TEXT}
      {...props}
    />
  );
}

/** Whether serving the hub on these terms involves a TLS pin, which may be the old server's. */
export function involvesPin({ endpoint, dialled }: Offer, { announce }: TypedTerms): boolean {
  return (endpoint.pin ?? dialled?.pin) !== undefined || announce.includes("#sha256=");
}

interface SameCertificateProps {
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function SameCertificate(choice: SameCertificateProps): ReactNode {
  return (
    <details>
      <summary>If the old server’s pin is refused</summary>
      <Choice
        label="The reset host keeps a certificate of my own"
        hint="Whoever copied that certificate’s key can pose as the server. Replace the certificate if you can."
        {...choice}
      />
    </details>
  );
}
