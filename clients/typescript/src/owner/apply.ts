// Installing a bundle on the hub's server, and sending it to peers.

import type { Address } from "../address.js";
import type { Client } from "../client.js";
import type { Delegation, Endpoint, Envelope } from "../proto.js";
import { describe, printable } from "../text.js";
import type { Bundle } from "./bundle.js";
import { type Chain, serialOf, type SignedRecord } from "./chain.js";
import { toEndpoint } from "./endpoint.js";
import { asError, UnsafeError } from "./errors.js";
import { deadline, type Patience } from "./gather.js";
import { BATCH, endsKeys, isNotice, isRetirement, publish } from "./publish.js";
import { checkServerClock, Serials } from "./serial.js";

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
  /** Hears the server's answer as it comes, since a slow peer delays the end of the call. */
  readonly onServer?: (outcome: Outcome) => void;
}

/** What the hub's server made of a bundle. */
export interface Outcome {
  /** Why it did not take the bundle, or that there was no server. */
  readonly error: Error | undefined;
  readonly warnings: readonly string[];
  /** It keeps trying every peer, and `ListPeers` shows a delivery until that peer has confirmed. */
  readonly delivers: boolean;
}

/**
 * Installs a bundle and sends it to the peers. It is safe to repeat, and no server makes it throw.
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
  const { server, peers = [], onPeer, onServer } = options;
  const grants = delegationsIn(bundle).length > 0;
  const urgent = bundle.records.filter((one) => !grants || (endsKeys(one) && !isRetirement(one)));
  const installed = (
    server
      ? new Installer(server, known, bundle, options).run(urgent)
      : Promise.resolve({ error: new Error("no server was named"), warnings: [], delivers: false })
  ).then((outcome: Outcome) => {
    onServer?.(outcome);
    return outcome;
  });
  const send = async (peer: Peer, records: readonly SignedRecord[]): Promise<void> => {
    if (!peer.client || records.length === 0) return;
    const sent = publish(peer.client, records, deadline(options));
    const error = await sent.then(() => undefined, asError);
    onPeer?.(peer, error);
  };
  const tell = async (peer: Peer): Promise<void> => {
    await send(peer, urgent);
    // The whole bundle, so that this answer also stands for a first try that failed.
    if (grants && !(await installed).error) await send(peer, bundle.records);
  };
  const [outcome] = await Promise.all([installed, ...peers.map(tell)]);
  return outcome;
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

  constructor(server: Client, known: Chain, bundle: Bundle, options: ApplyOptions) {
    const { peers = [] } = options;
    this.#server = server;
    this.#known = known;
    this.#bundle = bundle;
    this.#patience = options;
    this.#deliverTo = peers.slice(0, MAX_DELIVER_TO).map(({ address }) => toEndpoint(address));
    this.#coversAllPeers = peers.length <= MAX_DELIVER_TO;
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
    if (this.#isClaim && !records.some(isNotice)) {
      // The notice is what tells a restored backup that its keys are stolen.
      granted.push(...chain.records.filter(isNotice).slice(-1));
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
