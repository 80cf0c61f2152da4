import { fingerprint } from "hubkey/owner";
import { type Decision, type Review, SubjectKind } from "hubkey/proto";
import { type ReactNode, useCallback, useState } from "react";

import { date } from "../lib/format";
import { useLoad, useTask } from "../lib/hooks";
import { publicText } from "../lib/public-text";
import { go } from "../lib/route";
import { ask, type Server } from "../lib/server";
import { Field, Form } from "../ui/form";
import { Card } from "../ui/page";
import { Problem, Waiting } from "../ui/status";
import { Id, Quote } from "../ui/text";
import { TrustBadge } from "./decide";
import { Evidence } from "./evidence";

/** A server that always names a next page must not keep the page loading. */
const MAX_PAGES = 25;

interface TrustProps {
  server: Server;
  reviews: readonly Review[];
  /** The DID whose evidence is open. */
  subject: string | undefined;
  reload: () => void;
}

export function Trust({ server, reviews, subject, reload }: TrustProps): ReactNode {
  if (subject) return <Evidence key={subject} server={server} did={subject} onDecided={reload} />;
  return (
    <>
      <Card title="Waiting for your decision">
        <p className="muted">
          {reviews.length === 0
            ? "Nobody. A hub appears here when it sends a validly signed message and nothing trusts it."
            : "Their messages were validly signed, and refused. Anyone can make a hub, so find out who is behind each."}
        </p>
        {reviews.length > 0 && (
          <ul className="rows">
            {reviews.map(({ hubDid, listedAt }, at) => (
              <li key={at}>
                <div>
                  <Id>{hubDid}</Id>
                  <p className="muted small">Waiting since {date(listedAt)}</p>
                </div>
                <EvidenceLink did={hubDid}>Review</EvidenceLink>
              </li>
            ))}
          </ul>
        )}
      </Card>
      <Decisions server={server} />
      <LookUp />
    </>
  );
}

function EvidenceLink({ did, children }: { did: string; children: string }): ReactNode {
  return (
    <a className="button" href={`#/manage/trust/${did}`}>
      {children}
    </a>
  );
}

function Decisions({ server }: { server: Server }): ReactNode {
  const load = useCallback(() => listDecisions(server), [server]);
  const { value, error, reload } = useLoad(load);
  return (
    <Card title="Decided">
      <Problem error={error} onRetry={reload} />
      {!value && !error && <Waiting>Loading…</Waiting>}
      {value?.decisions.length === 0 && <p className="muted">No hub is trusted or blocked yet.</p>}
      {value && value.decisions.length > 0 && (
        <ul className="rows">
          {value.decisions.map(({ did, kind, trust, note }, at) => (
            <li key={at}>
              <div>
                <Id>{did}</Id>
                <p className="muted small">
                  {kind === SubjectKind.PASSPORT ? "Passport." : "Hub."}{" "}
                  {note && <Quote>{note}</Quote>}
                </p>
              </div>
              <div className="actions compact">
                <TrustBadge trust={trust} />
                <EvidenceLink did={did}>Open</EvidenceLink>
              </div>
            </li>
          ))}
        </ul>
      )}
      {value?.more && <p className="muted small">There are more. Look one up by its DID.</p>}
    </Card>
  );
}

function listDecisions(server: Server): Promise<{ decisions: Decision[]; more: boolean }> {
  return ask(server, async ({ rpc }) => {
    const decisions: Decision[] = [];
    let pageToken = "";
    for (let page = 0; page === 0 || (pageToken !== "" && page < MAX_PAGES); page++) {
      const answer = await rpc.trust.listDecisions({ pageSize: 200, pageToken });
      decisions.push(...answer.decisions);
      pageToken = answer.nextPageToken;
    }
    return { decisions, more: pageToken !== "" };
  });
}

function LookUp(): ReactNode {
  const [typed, setTyped] = useState("");
  const task = useTask();
  const open = (): void => {
    const did = publicText(typed);
    // Throws for a bad DID, before the text can reach the address bar and the history.
    fingerprint(did);
    go(`manage/trust/${did}`);
  };
  return (
    <Card title="Look up a hub">
      <Form task={task} submit="Show the evidence" onSubmit={open}>
        <Field label="Its DID" required value={typed} onChange={setTyped} />
      </Form>
    </Card>
  );
}
