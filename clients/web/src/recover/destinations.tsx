import { type Address, Bundle, type Chain, type Peer, witnessesToTell } from "hubkey/owner";
import type { ReactNode } from "react";

import { readText } from "../lib/files";
import { count, seconds } from "../lib/format";
import { useClock, useTask } from "../lib/hooks";
import { publicText } from "../lib/public-text";
import { type Login, MAX_PEERS, openPeers, openServer, type Server } from "../lib/server";
import { remember } from "../lib/store";
import { endsAtOnce } from "../sign/sending";
import { ReasonField } from "../sign/terms";
import { Field, FileButton, Form } from "../ui/form";
import { LoginFields } from "../ui/login";
import { Card, Title } from "../ui/page";
import { Problem } from "../ui/status";
import { Id } from "../ui/text";

/** As typed, so that going back loses nothing. */
export interface Answers {
  readonly chain: Chain;
  readonly login: Login;
  readonly witnesses: string;
  readonly peers: string;
  readonly reason: string;
}

export interface Destination {
  readonly chain: Chain;
  readonly server: Server | undefined;
  /** Those that were typed. */
  readonly witnesses: readonly Address[];
  readonly peers: readonly Peer[];
  readonly reason: string;
}

interface DestinationsProps {
  answers: Answers;
  onChange: (answers: Answers) => void;
  onDone: (destination: Destination) => void;
}

/** Calls nobody: a server that is down must not keep the owner on this step. */
export function Destinations({ answers, onChange, onDone }: DestinationsProps): ReactNode {
  const { chain, login } = answers;
  const task = useTask();
  const reading = useTask();
  const known = witnessesToTell(chain, seconds(useClock()));
  const finish = (): void => {
    const server = login.invite.trim() === "" ? undefined : openServer(login);
    const others = (typed: string): Peer[] =>
      readList(typed).filter(({ address }) => address.url !== server?.address.url);
    const witnesses = others(answers.witnesses).map(({ address }) => address);
    const plain = witnesses.find(({ tls }) => !tls);
    if (plain) throw new Error(`${plain.url} has no TLS, so it is no witness; name it as a peer`);
    const peers = others(answers.peers);
    if (witnesses.length + peers.length > MAX_PEERS) {
      throw new Error(`name at most ${MAX_PEERS} witnesses and peers`);
    }
    onDone({ chain, server, witnesses, peers, reason: publicText(answers.reason) });
  };
  const addRecords = async (file: File): Promise<void> => {
    const { records } = await Bundle.fromText(await readText(file));
    if (!records.some(({ signer }) => signer === chain.did)) {
      throw new Error("that file holds no record of this hub");
    }
    const endings = records.filter((record) => record.signer === chain.did && endsAtOnce(record));
    if (endings.length > 0) await remember(chain.did, { records: endings });
    onChange({ ...answers, chain: chain.with(records) });
  };

  return (
    <>
      <Title>Where should the hub live now?</Title>
      <p className="lead">
        No new server yet? Leave it empty. You can end the stolen keys now, and move in later.
      </p>
      <Form task={task} submit="Continue" onSubmit={finish}>
        <Card title="New server">
          <p className="muted small">
            A fresh one, or the old one after <code>hubkeyd reset</code> if you are sure of its
            host.
          </p>
          <LoginFields
            login={login}
            onChange={(login) => onChange({ ...answers, login })}
            optional
          />
        </Card>
        <Card title="Who should hear of it">
          <Field
            label="Witnesses"
            hint="From your sheet, one address a line. Verifiers hear of the recovery from them, and one witness leads to the others."
            rows={2}
            value={answers.witnesses}
            onChange={(witnesses) => onChange({ ...answers, witnesses })}
          />
          {known.length > 0 && (
            <div className="small">
              <p className="muted">This page already knows these witnesses, and tells them too:</p>
              {known.map(({ url }) => (
                <Id key={url}>{url}</Id>
              ))}
            </div>
          )}
          <Field
            label="Peers"
            hint="The servers that your hub deals with, one address a line. Each passes the news on."
            rows={3}
            value={answers.peers}
            onChange={(peers) => onChange({ ...answers, peers })}
          />
          <ReasonField
            value={answers.reason}
            onChange={(reason) => onChange({ ...answers, reason })}
          />
          <details>
            <summary>Add an earlier bundle or proof</summary>
            <div className="stack">
              <p className="muted small" role="status">
                This page has {count(chain.records.length, "record")} of the hub, and will ask the
                witnesses and peers for more. Recovery needs none, but each old key found is also
                revoked by name.
              </p>
              <div className="actions compact">
                <FileButton onFile={(file) => reading.run(() => addRecords(file))}>
                  Open a bundle or proof
                </FileButton>
              </div>
              <Problem error={reading.error} />
            </div>
          </details>
        </Card>
      </Form>
    </>
  );
}

/** Addresses, also with the labels that `hubkeyd` and the sheet put before them. */
function readList(typed: string): Peer[] {
  const invites = typed.replace(/(?<!\S)(invite|witness):(?!\d)/gi, " ").split(/[\s,]+/);
  // Each word of a code would pass for a host name, and be looked up.
  publicText(invites.filter((invite) => !/\w[.:]\S/.test(invite)).join(" "));
  return openPeers(invites.filter((invite) => invite !== ""));
}
