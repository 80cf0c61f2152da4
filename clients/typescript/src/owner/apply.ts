// Installing a bundle on the hub's server, and sending it to witnesses and peers.

import type { Address } from "../address.js";
import type { Client } from "../client.js";
import type { Delegation, Endpoint, Envelope } from "../proto.js";
import { describe, printable } from "../text.js";
import { Bundle, delegationsIn, schedules } from "./bundle.js";
import { type Chain, keepValid, serialOf, type SignedRecord } from "./chain.js";
import { deposit } from "./deposit.js";
import { toEndpoint } from "./endpoint.js";
import { asError, UnsafeError } from "./errors.js";
import { deadline, type Patience } from "./patience.js";
import { BATCH, endsKeys, isNotice, isRetirement, publish } from "./publish.js";
import { conflict, scheduleOf, shareSchedule, throughSchedule } from "./schedule.js";
import { checkServerClock, Serials } from "./serial.js";
import { type Dial, isWitness, reach } from "./ticket.js";
import { onePerUrl, witnessesOf, witnessesToTell } from "./witnesses.js";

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
  /**
   * Reaches the hub's witnesses. Without it, only the hub's server delivers records to them. A
   * schedule never goes by that server, so for a schedule they are then dialled at their invites.
   */
  readonly dial?: Dial;
  /** Witnesses that no known delegation names, such as those on the recovery sheet. */
  readonly witnesses?: readonly Address[];
  /** Hears each witness's answer as it comes. */
  readonly onWitness?: (witness: Address, answer: WitnessAnswer) => void;
  /** Hears each witness's answer to a schedule as it comes: no error, if it holds the schedule. */
  readonly onSchedule?: (witness: Address, error: Error | undefined) => void;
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
  /**
   * In the result of `apply`, if some witnesses have not confirmed the bundle's schedule: those
   * witnesses. Save `toScheduleJson()` then, since the server cannot deliver a schedule.
   */
  readonly lackingSchedule?: readonly Address[];
}

/**
 * Installs a bundle, and sends it to the hub's witnesses and the peers. It is safe to repeat, and
 * no server makes it throw. The result warns of each witness that has not confirmed.
 *
 * Notices and revocations go out at once, whatever the server does. A delegation, and the
 * announcement or retirement that comes with it, goes out only once the server has taken it.
 * A server that is newly claimed is also given the hub's `known` records.
 *
 * A schedule goes to its witnesses alone, and its current entry is installed once one of them has
 * confirmed. A recovery is installed even if none does.
 */
export async function apply(
  known: Chain,
  signed: Bundle,
  options: ApplyOptions = {},
): Promise<Outcome> {
  const { server, peers = [], dial, onPeer, onWitness, onServer } = options;
  const now = Math.floor(Date.now() / 1000);
  const bundle = await bundleAt(now, signed, known);
  const chain = known.with(bundle.records);
  const witnesses = onePerUrl([...witnessesToTell(chain, now), ...(options.witnesses ?? [])]);
  const deliverTo = onePerUrl([...witnesses, ...peers.map(({ address }) => address)]);
  const grants = delegationsIn(bundle).length > 0;
  const urgent = bundle.records.filter((one) => !grants || (endsKeys(one) && !isRetirement(one)));
  const deposits = depositAll(chain, bundle, signed, options);
  const installed = (
    server
      ? new Installer(server, known, bundle, deliverTo, options).run(urgent, deposits)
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
      const history = records === urgent ? [] : historyOf(chain, bundle, now);
      const sent = inform(() => reach(witness, dial), chain.did, records, history, options);
      const answer = await sent.catch(asError);
      answers.set(witness.url, answer);
      onWitness?.(witness, answer);
    }, bundle.records);

  const told = [...witnesses.map(tellWitness), ...peers.map(tellPeer)];
  const [outcome] = await Promise.all([installed, ...told]);
  const doubts = [...answers].flatMap(([url, answer]) => doubtAbout(url, answer) ?? []);
  const lacking = (await Promise.all(deposits)).filter(({ error }) => error);
  for (const { witness, error } of lacking) {
    doubts.push(`the witness ${witness.url} has not confirmed the schedule: ${describe(error)}`);
  }
  if (!outcome.error && lacking.length > 0 && lacking.length === deposits.length) {
    doubts.push(
      "no witness holds the schedule, so the server stops signing when this entry expires",
    );
  }
  const result = { ...outcome, warnings: [...outcome.warnings, ...doubts] };
  const lackingSchedule = lacking.map(({ witness }) => witness);
  return lacking.length > 0 ? { ...result, lackingSchedule } : result;
}

type Deposit = Promise<{ witness: Address; error: Error | undefined }>;

/** Sends the schedule that `signed` begins, if any, to each witness that it names. */
function depositAll(
  chain: Chain,
  bundle: Bundle,
  signed: Bundle,
  options: ApplyOptions,
): Deposit[] {
  const [entry] = delegationsIn(bundle);
  if (!entry || !scheduleOf(entry)) return [];
  try {
    checkInstallable(chain, bundle, entry);
  } catch {
    // A witness would release its entries, also to a thief. The installer gives the reason.
    return [];
  }
  return witnessesOf(entry).map(async (witness) => {
    const error = await deposit(chain, witness, entry, schedules.get(signed), options);
    options.onSchedule?.(witness, error);
    return { witness, error };
  });
}

/** Waits no longer than for the first witness that confirms. */
function anyConfirms(deposits: readonly Deposit[]): Promise<boolean> {
  const confirmations = deposits.map(async (sent) => {
    const { error } = await sent;
    if (error) throw error;
    return true;
  });
  return Promise.any(confirmations).catch(() => false);
}

async function isEntryOf(entry: Delegation, shown: Envelope | undefined): Promise<boolean> {
  return (await keepValid(shown ? [shown] : [])).some(
    ({ statement }) => "delegatedTo" in statement && shareSchedule(statement, entry),
  );
}

/** What a new witness needs beside the bundle, to end old keys and lead to the other witnesses. */
function historyOf(chain: Chain, bundle: Bundle, now: number): SignedRecord[] {
  const key = delegationsIn(bundle)[0]?.delegatedTo;
  return chain.records.filter((record) => {
    const { statement } = record;
    if ("delegatedTo" in statement) return now < throughSchedule(statement).expiresAt;
    // A rotation away from the new key may be signed, and not yet installed.
    return "revokedKey" in statement ? statement.revokedKey !== key : isNotice(record);
  });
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
    this.#isClaim = isClaim(bundle);
  }

  async run(urgent: readonly SignedRecord[], deposits: readonly Deposit[]): Promise<Outcome> {
    const [delegation] = delegationsIn(this.#bundle);
    if (!delegation) return this.#store(urgent);
    try {
      const warnings = await this.#install(delegation, deposits);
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

  async #install(delegation: Delegation, deposits: readonly Deposit[]): Promise<string[]> {
    const { records } = this.#bundle;
    const chain = this.#known.with(records);
    checkInstallable(chain, this.#bundle, delegation);
    const needsWitness = scheduleOf(delegation) !== undefined && !records.some(isNotice);
    const isUnheld = needsWitness && !(await anyConfirms(deposits));
    const { hub, certificate } = this.#server.rpc;
    const options = { signal: deadline(this.#patience) };
    const identity = await hub.getIdentity({}, options);
    // A server that is on the schedule already got it from a tool that did reach a witness.
    if (isUnheld && !(await isEntryOf(delegation, identity.delegation))) {
      throw new UnsafeError("no witness holds the schedule, so the server would soon stop signing");
    }
    checkServerClock(identity.serverTime);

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

/** Only a claim or a recovery announces along with its delegation. */
function isClaim({ records }: Bundle): boolean {
  return records.some(({ statement }) => "endpoints" in statement);
}

/** Judges a bundle by what is known now, which may be more than its signer knew. */
function checkInstallable(chain: Chain, bundle: Bundle, delegation: Delegation): void {
  if (delegationsIn(bundle).length > 1 || delegation.hubDid !== chain.did) {
    throw new UnsafeError(`the bundle must hold one delegation, and that from ${chain.did}`);
  }
  const nowMs = Date.now();
  const now = Math.floor(nowMs / 1000);
  new Serials(chain, nowMs).checkNotAhead(Number(delegation.serial));
  const state = chain.stateOf(throughSchedule(delegation), now);
  if (state !== "valid") throw new UnsafeError(`the bundle's delegation is ${state}`);
  if (chain.delegations.some((other) => conflict(other, delegation))) {
    throw new UnsafeError(
      `${delegation.delegatedTo} was delegated to twice, and a key with a schedule never has another ` +
        "delegation; retire that key unless the server uses it, and sign again",
    );
  }
  // Whoever took a server's key holds the next one too, whatever the new delegation's serial.
  const replaced = (isClaim(bundle) ? [] : bundle.records.filter(isRetirement)).flatMap(
    ({ statement }) => ("revokedKey" in statement ? [statement.revokedKey] : []),
  );
  const sameServer = [delegation.delegatedTo, ...replaced];
  const stolen = chain.delegations.find(
    (old) => sameServer.includes(old.delegatedTo) && chain.stateOf(old, now) === "compromised",
  );
  if (stolen) {
    throw new UnsafeError(
      `the bundle is for the server of ${stolen.delegatedTo}, which was declared compromised; its ` +
        "signer had not heard of that, so delete the bundle and sign again for the hub's present server",
    );
  }
}

/** The bundle with the entry that is current at `now`. Without the future entries, the latest known. */
async function bundleAt(now: number, bundle: Bundle, known: Chain): Promise<Bundle> {
  const [first] = delegationsIn(bundle);
  if (!first || !scheduleOf(first)) return bundle;
  const latest = known.delegations.find((one) => shareSchedule(one, first) && one.issuedAt <= now);
  const current =
    (await schedules.get(bundle)?.at(now)) ??
    known.records.find(({ statement }) => statement === latest);
  return new Bundle(
    bundle.records.map((one) => (one.statement === first ? (current ?? one) : one)),
  );
}

function envelopes(records: readonly SignedRecord[]): Envelope[] {
  return records.map(({ envelope }) => envelope);
}
