import { type ReactNode, useCallback } from "react";

import { date } from "../lib/format";
import { useLoad } from "../lib/hooks";
import type { Server } from "../lib/server";
import { Endpoints } from "../sign/meaning";
import { Card } from "../ui/page";
import { Notice, Problem, Waiting } from "../ui/status";
import { Fact, Id, Identity } from "../ui/text";
import { Decide } from "./decide";
import { type Dossier, isPassport, loadDossier } from "./dossier";
import { Links } from "./links";
import { Timeline } from "./timeline";

interface EvidenceProps {
  server: Server;
  did: string;
  onDecided: () => void;
}

/** All that the server knows of one DID. What is signed comes from records verified here. */
export function Evidence({ server, did, onDecided }: EvidenceProps): ReactNode {
  const load = useCallback(() => loadDossier(server, did), [server, did]);
  const { value, error, reload } = useLoad(load);
  const decided = (): void => {
    reload();
    onDecided();
  };
  return (
    <>
      <a href="#/manage/trust">← All hubs</a>
      <Problem error={error} onRetry={reload} />
      {!value && !error && <Waiting>Checking its records…</Waiting>}
      {value && (
        <>
          <Summary {...value} />
          <Decide {...value} server={server} onDecided={decided} />
          <Links {...value} />
          <Card title="Timeline">
            <Timeline chain={value.chain} />
          </Card>
        </>
      )}
    </>
  );
}

function Summary({ chain, evidence }: Dossier): ReactNode {
  const { firstSeenAt, vouchedBy, incomplete } = evidence;
  return (
    <Card title="Evidence">
      {chain.closed && <Notice tone="bad">Its owner has closed this hub for good.</Notice>}
      {incomplete && (
        <Notice tone="warn">
          The server may have dropped a revocation of this hub. Trusting it accepts its records as
          they are.
        </Notice>
      )}
      <Identity did={chain.did} label={isPassport(evidence) ? "Passport DID" : "Hub DID"} />
      <dl className="facts">
        <Fact name="Address">
          <Endpoints endpoints={chain.endpoints} />
        </Fact>
        <Fact name="First seen">{firstSeenAt > 0 ? date(firstSeenAt) : "Never"}</Fact>
        <Fact name="Vouched for by">
          {vouchedBy.length === 0 && "No hub that you trust"}
          {vouchedBy.map((voucher, at) => (
            <Id key={at}>{voucher}</Id>
          ))}
        </Fact>
      </dl>
      <p className="muted small">
        Have its owner read you the fingerprint, by phone or in person. All 13 words must match.
      </p>
    </Card>
  );
}
