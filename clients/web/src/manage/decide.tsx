import { SubjectKind, Trust } from "hubkey/proto";
import type { Client } from "hubkey/web";
import { type ReactNode, useState } from "react";

import { date } from "../lib/format";
import { useTask } from "../lib/hooks";
import { publicText } from "../lib/public-text";
import { ask, type Server } from "../lib/server";
import { MAX_TEXT } from "../sign/terms";
import { Button, Choice, Field } from "../ui/form";
import { Card } from "../ui/page";
import { Badge, Notice, Problem } from "../ui/status";
import { Quote } from "../ui/text";
import { type Dossier, isPassport } from "./dossier";

export function TrustBadge({ trust }: { trust: Trust | undefined }): ReactNode {
  if (trust === Trust.TRUSTED) return <Badge tone="good">Trusted</Badge>;
  if (trust === Trust.BLOCKED) return <Badge tone="bad">Blocked</Badge>;
  return <Badge tone="plain">Undecided</Badge>;
}

interface DecideProps extends Dossier {
  server: Server;
  onDecided: () => void;
}

export function Decide({ server, chain, evidence, onDecided }: DecideProps): ReactNode {
  const { did } = chain;
  const isHub = !isPassport(evidence);
  const kind = isHub ? SubjectKind.HUB : SubjectKind.PASSPORT;
  const decision = evidence.decisions.find((one) => one.kind === kind);
  const [note, setNote] = useState(decision?.note ?? "");
  const [askAgain, setAskAgain] = useState(decision?.askAfterRecovery ?? false);
  const task = useTask();

  const call = (rpc: (trust: Client["rpc"]["trust"]) => Promise<unknown>): void =>
    task.run(() => ask(server, (client) => rpc(client.rpc.trust)).then(onDecided));
  const decide = (trust: Trust): void =>
    call((service) => {
      const askAfterRecovery = isHub ? askAgain : undefined;
      return service.decide({ did, kind, trust, note: publicText(note), askAfterRecovery });
    });
  // The notice in the timeline below, so that a later one is not confirmed unseen.
  const seen = { hubDid: did, noticeSerial: BigInt(chain.noticeSerial) };

  return (
    <Card title="Your decision">
      <p role="status">
        <TrustBadge trust={decision?.trust} />{" "}
        {decision && (
          <span className="muted small">
            on {date(decision.decidedAt)}, with the token <Quote>{decision.decidedBy}</Quote>
          </span>
        )}
      </p>
      {evidence.awaitsConfirmation && (
        <Notice tone="warn">
          This hub has been recovered, and is refused until you confirm. Ask its owner first.{" "}
          <Button className="link" onClick={() => call((trust) => trust.confirmRecovery(seen))}>
            Confirm the recovery
          </Button>
        </Notice>
      )}
      <p className="muted">
        {isHub
          ? "Trusting has your server accept its messages. Blocking refuses them, whoever vouches for it."
          : "Trusting or blocking a Passport does the same to every hub that it is confirmed to own."}{" "}
        You can change your mind at any time.
      </p>
      <Field label="Note (optional)" maxLength={MAX_TEXT} value={note} onChange={setNote} />
      {isHub && (
        <Choice
          label="Ask me again if this hub is recovered"
          checked={askAgain}
          onChange={setAskAgain}
        />
      )}
      <Problem error={task.error} />
      <div className="actions" aria-busy={task.busy}>
        <Button className="primary" onClick={() => decide(Trust.TRUSTED)}>
          Trust
        </Button>
        <Button className="danger" onClick={() => decide(Trust.BLOCKED)}>
          Block
        </Button>
        <Button onClick={() => call((trust) => trust.forget({ did, kind }))}>
          {decision ? "Forget the decision" : "Dismiss"}
        </Button>
      </div>
    </Card>
  );
}
