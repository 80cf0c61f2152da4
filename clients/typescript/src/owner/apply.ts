// Installing a bundle on the hub's server, and sending it to witnesses and peers.

import type { Address } from "../address.js";
import type { Client } from "../client.js";
import type { Delegation, Endpoint, Envelope } from "../proto.js";
import { describe, printable } from "../text.js";
import type { Bundle } from "./bundle.js";
import { type Chain, serialOf, type SignedRecord } from "./chain.js";
import { toEndpoint } from "./endpoint.js";
import { asError, UnsafeError } from "./errors.js";
import { deadline, type Patience } from "./patience.js";
import { BATCH, endsKeys, isNotice, isRetirement, publish } from "./publish.js";
import { checkServerClock, Serials } from "./serial.js";
import { type Dial, isWitness, reach } from "./ticket.js";
import { onePerUrl, witnessesToTell } from "./witnesses.js";

const MAX_DELIVER_TO = 64;

/** A server that should hear from the owner. */
export interface Peer {
  readonly address: Address;
  /** With no token. Without a client, as for a pin in a browser, only the hub's server delivers. */
  readonly client?: Client;
}

export interface ApplyOptions extends Patience {
  /** The hub's own server. It needs an admin token to take a delegation. */
  readonly server?: Client;
  readonly peers?: readonly Peer[];
  /** Hears each peer's answer as it comes: no error, if it confirmed what it has been sent. */
  readonly onPeer?: (peer: Peer, error: Error | undefined) => void;
  /** Reaches the hub's witnesses. Without it, only the hub's server delivers to them. */
  readonly dial?: Dial;
  /** Witnesses that no known delegation names, such as those on the recovery sheet. */
  readonly witnesses?: readonly Address[];
  /** Hears each witness's answer as it comes. */
  readonly onWitness?: (witness: Address, answer: WitnessAnswer) => void;
  /** Hears the server's answer as it comes, since a slow peer delays the end of the call. */
  readonly onServer?: (outcome: Outcome) => void;
}

/** `stored`: the server took the records, and does not say that it is the hub's witness. */
export type WitnessAnswer = "confirmed" | "stored" | Error;

/** What the hub's server made of a bundle. */
export interface Outcome {
  /** Why it did not take the bundle, or that there was no server. */
  readonly error: Error | undefined;
  readonly warnings: readonly string[];
  /** It keeps trying every witness and peer, and `ListPeers` shows a delivery until each confirms. */
  readonly delivers: boolean;
}

/**
 * Installs a bundle, and sends it to the hub's witnesses and the peers. It is safe to repeat, and
 * no server makes it throw. The result warns of each witness that has not confirmed.
 *
 * Notices and revocations go out at once, whatever the server does. A delegation, and the
 * announcement or retirement that comes with it, goes out only once the server has taken it.
 * A server that is newly claimed is also given the hub's `known` records.
 */
export async function apply(
  known: Chain,
  bundle: Bundle,
  options: ApplyOptions = {},
): Promise<Outcome> {
  const { server, peers = [], dial, onPeer, onWitness, onServer } = options;
  const chain = known.with(bundle.records);
  const now = Math.floor(Date.now() / 1000);
  const witnesses = onePerUrl([...witnessesToTell(chain, now), ...(options.witnesses ?? [])]);
  const deliverTo = onePerUrl([...witnesses, ...peers.map(({ address }) => address)]);
  const grants = delegationsIn(bundle).length > 0;
  const urgent = bundle.records.filter((one) => !grants || (endsKeys(one) && !isRetirement(one)));
  const installed = (
    server
      ? new Installer(server, known, bundle, deliverTo, options).run(urgent)
      : Promise.resolve({ error: new Error("no server was named"), warnings: [], delivers: false })
  ).then((outcome: Outcome) => {
    onServer?.(outcome);
    return outcome;
  });

  type Send = (records: readonly SignedRecord[]) => Promise<void>;
  const tell = async (send: Send, whole: readonly SignedRecord[]): Promise<void> => {
    if (urgent.length > 0) await send(urgent);
    // The whole bundle, so that this answer also stands for a first try that failed.
    if (grants && !(await installed).error) await send(whole);
  };
  const tellPeer = async (peer: Peer): Promise<void> => {
    const { client } = peer;
    if (!client) return;
    await tell(async (records) => {
      const sent = publish(client, records, deadline(options));
      const error = await sent.then(() => undefined, asError);
      onPeer?.(peer, error);
    }, bundle.records);
  };
  const answers = new Map<string, WitnessAnswer>();
  const tellWitness = (witness: Address): Promise<void> =>
    tell(async (records) => {
      const history = records === urgent ? [] : historyOf(chain, now);
      const sent = inform(() => reach(witness, dial), chain.did, records, history, options);
      const answer = await sent.catch(asError);
      answers.set(witness.url, answer);
      onWitness?.(witness, answer);
    }, bundle.records);

  const told = [...witnesses.map(tellWitness), ...peers.map(tellPeer)];
  const [outcome] = await Promise.all([installed, ...told]);
  const doubts = [...answers].flatMap(([url, answer]) => doubtAbout(url, answer) ?? []);
  return { ...outcome, warnings: [...outcome.warnings, ...doubts] };
}

/** What a new witness needs beside the bundle, to end old keys and lead to the other witnesses. */
function historyOf(chain: Chain, now: number): SignedRecord[] {
  return chain.records.filter(
    (record) =>
      endsKeys(record) || ("delegatedTo" in record.statement && now < record.statement.expiresAt),
  );
}

async function inform(
  open: () => Client,
  hubDid: string,
  records: readonly SignedRecord[],
  history: readonly SignedRecord[],
  patience: Patience,
): Promise<WitnessAnswer> {
  const [witness, signal] = [open(), deadline(patience)];
  await publish(witness, records, signal);
  const answer = (await isWitness(witness, hubDid, signal)) ? "confirmed" : "stored";
  const rest = history.filter(({ id }) => !records.some((sent) => sent.id === id));
  // A server may rightly turn away an old record, for which it holds newer ones.
  await publish(witness, rest, signal).catch(() => undefined);
  return answer;
}

function doubtAbout(url: string, answer: WitnessAnswer): string | undefined {
  if (answer === "confirmed") return undefined;
  return answer === "stored"
    ? `${url} took the records, but no longer witnesses the hub`
    : `the witness ${url} has not confirmed: ${describe(answer)}`;
}

/** One bundle's way onto the hub's server. */
class Installer {
  readonly #server: Client;
  readonly #known: Chain;
  readonly #bundle: Bundle;
  readonly #patience: Patience;
  readonly #deliverTo: Endpoint[];
  readonly #coversAllPeers: boolean;
  /** Only a claim or a recovery announces along with its delegation. */
  readonly #isClaim: boolean;

  constructor(
    server: Client,
    known: Chain,
    bundle: Bundle,
    deliverTo: readonly Address[],
    patience: Patience,
  ) {
    this.#server = server;
    this.#known = known;
    this.#bundle = bundle;
    this.#patience = patience;
    this.#deliverTo = deliverTo.slice(0, MAX_DELIVER_TO).map(toEndpoint);
    this.#coversAllPeers = deliverTo.length <= MAX_DELIVER_TO;
    this.#isClaim = bundle.records.some(({ statement }) => "endpoints" in statement);
  }

  async run(urgent: readonly SignedRecord[]): Promise<Outcome> {
    const [delegation] = delegationsIn(this.#bundle);
    if (!delegation) return this.#store(urgent);
    try {
      const warnings = await this.#install(delegation);
      if (this.#isClaim) warnings.push(...(await this.#handOver()));
      return { error: undefined, warnings, delivers: this.#coversAllPeers };
    } catch (error) {
      // It can still relay the endings, and the first error is the one to report.
      return { ...(await this.#store(urgent)), error: asError(error) };
    }
  }

  /** Stores records that delegate nothing. */
  async #store(records: readonly SignedRecord[]): Promise<Outcome> {
    const signal = deadline(this.#patience);
    const request = { records: envelopes(records.filter(endsKeys)), deliverTo: this.#deliverTo };
    // `Revoke` needs an admin token, and `Publish` takes the same records without one.
    const queued =
      request.records.length > 0 &&
      (await this.#server.rpc.revocation.revoke(request, { signal }).then(
        () => true,
        () => false,
      ));
    const rest = records.filter((record) => !queued || !endsKeys(record));
    const error = await publish(this.#server, rest, signal).then(() => undefined, asError);
    return { error, warnings: [], delivers: queued && this.#coversAllPeers };
  }

  async #install(delegation: Delegation): Promise<string[]> {
    const { records } = this.#bundle;
    const chain = this.#known.with(records);
    this.#checkInstallable(chain, delegation);
    const { hub, certificate } = this.#server.rpc;
    const options = { signal: deadline(this.#patience) };
    checkServerClock((await hub.getIdentity({}, options)).serverTime);

    const granted = records.filter(({ statement }) => serialOf(statement) > 0);
    if (this.#isClaim && chain.notice && !records.some(isNotice)) {
      // The notice is what tells a restored backup that its keys are stolen.
      granted.push(chain.notice);
    }
    granted.push(...records.filter((one) => endsKeys(one) && !isNotice(one)).slice(0, BATCH));
    const request = { grant: { records: envelopes(granted), deliverTo: this.#deliverTo } };
    const { installation } = await (this.#isClaim
      ? hub.claim(request, options)
      : records.some(isRetirement)
        ? certificate.commitRotation(request, options)
        : certificate.commitRenewal(request, options));
    return (installation?.warnings ?? []).map(printable);
  }

  #checkInstallable(chain: Chain, delegation: Delegation): void {
    if (delegationsIn(this.#bundle).length > 1 || delegation.hubDid !== chain.did) {
      throw new UnsafeError(`the bundle must hold one delegation, and that from ${chain.did}`);
    }
    const nowMs = Date.now();
    new Serials(chain, nowMs).checkNotAhead(Number(delegation.serial));
    const state = chain.stateOf(delegation, Math.floor(nowMs / 1000));
    if (state !== "valid") throw new UnsafeError(`the bundle's delegation is ${state}`);
  }

  /** Publishes what a grant does not carry. The key is installed, so a failure is a warning. */
  async #handOver(): Promise<string[]> {
    const { records, noticeSerial } = this.#known.with(this.#bundle.records);
    // A grant that was signed but never installed must not take effect by this road.
    const harmless = records.filter(
      (record) => serialOf(record.statement) <= noticeSerial && !isRetirement(record),
    );
    return publish(this.#server, harmless, deadline(this.#patience)).then(
      () => [],
      (error: unknown) => [`the server lacks some of the hub's other records: ${describe(error)}`],
    );
  }
}

function delegationsIn({ records }: Bundle): Delegation[] {
  return records
    .map(({ statement }) => statement)
    .filter((statement) => statement.$typeName === "hubkey.v1.Delegation");
}

function envelopes(records: readonly SignedRecord[]): Envelope[] {
  return records.map(({ envelope }) => envelope);
}
