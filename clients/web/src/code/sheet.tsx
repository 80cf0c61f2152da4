import { type Address, formatInvite, type KeyKind } from "hubkey/owner";
import type { ReactNode } from "react";

import { Id } from "../ui/text";

const WORDING = {
  hub: { title: "hubkey recovery code", did: "Hub DID", power: "owns the hub" },
  passport: { title: "hubkey Passport code", did: "Passport DID", power: "can speak as you" },
};

interface SheetProps {
  kind: KeyKind;
  words: readonly string[];
  did: string;
  witnesses: readonly Address[];
}

/**
 * The only thing that prints. Its text, copied whole, reads back as the code, which is why the
 * fingerprint's words are not on it.
 */
export function Sheet({ kind, words, did, witnesses }: SheetProps): ReactNode {
  const wording = WORDING[kind];
  return (
    <section className="sheet card stack" aria-label={wording.title}>
      <h2>{wording.title}</h2>
      <ol className="words">
        {words.map((word, at) => (
          <li key={at}>
            <span>{at + 1}</span> <b>{word}</b>
          </li>
        ))}
      </ol>
      <p>
        <span className="muted small">{wording.did}, to copy too: </span>
        <Id>{did}</Id>
      </p>
      {witnesses.map((witness) => (
        <p key={witness.url}>
          <span className="muted small">Witness: </span>
          <Id>{formatInvite(witness)}</Id>
        </p>
      ))}
      <p className="muted small">
        {witnesses.length > 0 && "Copy the witnesses too, since a recovery must reach them. "}
        Whoever has these words {wording.power}. Keep them on paper, away from the server. Take no
        photo, and use no shared printer.
      </p>
    </section>
  );
}
