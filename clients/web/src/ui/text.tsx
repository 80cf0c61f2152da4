import { fingerprint, printable } from "hubkey/owner";
import type { ReactNode } from "react";

import { sentence, withDates } from "../lib/format";

/** Other people's text: hidden characters are spelt out, and it cannot reorder its neighbours. */
export function Text({ children }: { children: string }): ReactNode {
  return <bdi className="foreign">{printable(children)}</bdi>;
}

/** Other people's words, marked so that they cannot pass for the page's own. */
export function Quote({ children }: { children: string }): ReactNode {
  return (
    <q>
      <Text>{children}</Text>
    </q>
  );
}

/** A server's account of what is wrong. */
export function Said({ children }: { children: string }): ReactNode {
  return <Quote>{withDates(children)}</Quote>;
}

/** A DID or a URL, always whole: a look-alike of a shortened one is cheap to make. */
export function Id({ children }: { children: string }): ReactNode {
  return (
    <code className="id">
      <Text>{children}</Text>
    </code>
  );
}

/** An error or a warning, in which backticks mark a command. */
export function Message({ children }: { children: string }): ReactNode {
  const parts = printable(sentence(withDates(children))).split("`");
  return (
    <bdi className="foreign">
      {parts.map((part, at) => (at % 2 === 1 ? <code key={at}>{part}</code> : part))}
    </bdi>
  );
}

/** A DID with the words that people compare it by. */
export function Identity({ did, label = "Hub DID" }: { did: string; label?: string }): ReactNode {
  return (
    <dl className="facts">
      <Fact name={label}>
        <Id>{did}</Id>
      </Fact>
      <Fact name="Fingerprint">
        <span className="fingerprint">{fingerprint(did)}</span>
      </Fact>
    </dl>
  );
}

export function Fact({ name, children }: { name: string; children: ReactNode }): ReactNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}
