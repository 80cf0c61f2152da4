import { primitives } from "#primitives";

import { asOutcome, NoVerdictError, RefusedError } from "../errors.js";
import type { Expectations } from "../expectations.js";
import { log, warnOnce } from "../log.js";
import { type Envelope, type HubMessage, Reason } from "../proto.js";
import { checkNames, didSet, MAX_ENTRIES, wholeNumber } from "../settings.js";
import { ask } from "../verifier.js";
import type { Body, Question, VerifiedMessage, Verifier } from "../verifier.js";
import { Authenticator } from "./authenticator.js";
import { EMPTY_FILTER, Facts } from "./facts.js";
import { Follower, type FollowerState, type FollowOptions } from "./follower.js";
import { takeIn } from "./intake.js";
import { checkMessagePeriod, expiredFrom, judge } from "./judge.js";
import { MemoryReplayStore, type ReplayStore } from "./replay.js";

export interface LocalVerifierOptions {
  /** The audience of calls that name none: usually your hub's DID. */
  readonly audience?: string;
  /** Hubs that are trusted without being named in a call. */
  readonly trustedHubs?: readonly string[];
  /** Hubs that are refused, whatever else trusts them. */
  readonly blockedHubs?: readonly string[];
  /** Trusts every hub. Anyone can mint one, so you must then decide by its DID. */
  readonly acceptUnknownHubs?: boolean;
  /** The server to learn of revocations from. Without one, it knows only what it is given. */
  readonly follow?: FollowOptions;
  /** By default a new `MemoryReplayStore`. */
  readonly replayStore?: ReplayStore;
  /** How many records it keeps; 1,000,000 by default. One more makes it stale for good. */
  readonly maxFacts?: number;
  /** The time in Unix milliseconds; by default `Date.now`. */
  readonly clock?: () => number;
}

const OPTIONS = [
  "audience",
  "trustedHubs",
  "blockedHubs",
  "acceptUnknownHubs",
  "follow",
  "replayStore",
  "maxFacts",
  "clock",
] satisfies (keyof LocalVerifierOptions)[];

/** Gives the protocol's verdict in this process, with no network hop. */
export class LocalVerifier implements Verifier {
  readonly #audience: string;
  readonly #trustedHubs: ReadonlySet<string>;
  readonly #blockedHubs: ReadonlySet<string>;
  readonly #acceptUnknownHubs: boolean;
  readonly #replayStore: ReplayStore;
  readonly #clock: () => number;
  readonly #authenticator = new Authenticator();
  readonly #facts: Facts;
  readonly #follower: Follower | undefined;

  /** With `follow`, it starts to follow at once, and keeps the process alive until `close`. */
  constructor(options: LocalVerifierOptions = {}) {
    checkNames(options, OPTIONS);
    const { follow, maxFacts = 1_000_000, clock = () => Date.now() } = options;
    this.#audience = options.audience ?? "";
    this.#trustedHubs = didSet("trustedHubs", options.trustedHubs ?? []);
    this.#blockedHubs = didSet("blockedHubs", "blockedHubs" in options ? options.blockedHubs : []);
    this.#acceptUnknownHubs = options.acceptUnknownHubs === true;
    this.#replayStore = options.replayStore ?? new MemoryReplayStore();
    if (typeof this.#replayStore.spend !== "function") {
      throw new TypeError(
        "replayStore: has no spend method; wrap a Redis client in RedisReplayStore",
      );
    }
    this.#clock = () => {
      const now = clock();
      // NaN would fail every comparison, and so pass every check.
      if (!Number.isFinite(now)) throw new RangeError(`clock: ${now} is not a time`);
      return now;
    };
    const filter = follow?.dids && didSet("dids", follow.dids);
    if (filter?.size === 0) log(EMPTY_FILTER);
    if ("follow" in options && !follow) warnOnce("follow: is unset, so no revocation will arrive");
    this.#facts = new Facts(wholeNumber("maxFacts", maxFacts, 1, MAX_ENTRIES), filter);
    this.#follower = follow && new Follower(follow, this.#facts, this.#clock);
  }

  /**
   * Resolves only if the message is accepted, which spends its nonce.
   *
   * @throws RefusedError if the verdict is no, and NoVerdictError if there is none.
   */
  async verify(proof: string, body: Body, expect: Expectations = {}): Promise<VerifiedMessage> {
    try {
      const audience = expect.audience || this.#audience;
      if (audience === "") {
        throw new TypeError("audience: is required, since this verifier has none of its own");
      }
      return await this.#answer({ ...(await ask(proof, body, expect)), audience });
    } catch (error) {
      throw asOutcome(error);
    }
  }

  /** Takes in records from any source, drops the invalid ones, and says how many were valid. */
  addRecords(records: Iterable<Envelope>): Promise<number> {
    return takeIn(this.#facts, records);
  }

  /**
   * Waits until it has caught up with the server that it follows; before that, it is stale.
   * After the timeout this rejects with the cause, and the follower keeps trying.
   */
  async ready(timeoutMs = 30_000): Promise<void> {
    await this.#follower?.ready(timeoutMs);
  }

  /** For a readiness probe. A verifier that follows no server is ready unless it has lost a record. */
  state(): FollowerState {
    const state = this.#follower?.state() ?? {
      ready: true,
      freshAt: undefined,
      lastError: undefined,
    };
    const { loss } = this.#facts;
    return loss === undefined ? state : { ...state, ready: false, lastError: loss };
  }

  /** Stops following, and leaves the client open. A follower is stale from then on. */
  close(): void {
    this.#follower?.close();
  }

  async #answer(question: Question): Promise<VerifiedMessage> {
    const authentic = await this.#authenticator.authenticate(question);
    const { id, message, delegation } = authentic;
    const { hubDid, key } = message;
    // Read after the wait above: from here to the spending of the nonce nothing else runs.
    const clockMs = this.#clock();
    const now = question.receivedAt || seconds(clockMs);
    const knowledge = {
      facts: this.#facts,
      staleness: this.#follower?.staleness(hubDid, clockMs),
      trusted: this.#acceptUnknownHubs || this.#trustedHubs.has(hubDid),
      isBlocked: this.#blockedHubs.has(hubDid),
    };
    const owners = judge(authentic, question, knowledge, now);
    this.#follower?.checkReport(authentic);
    if (!question.skipReplayCheck && question.receivedAt === 0) await this.#spend(message, now);
    return {
      hubDid,
      key,
      privileges: [...delegation.privileges],
      delegationExpiresAt: Number(delegation.expiresAt),
      messageId: id,
      owners,
    };
  }

  async #spend(message: HubMessage, now: number): Promise<void> {
    const value = primitives.toHex(message.nonce);
    const nonce = { hubDid: message.hubDid, value, keepUntil: expiredFrom(message) };
    let unspent: unknown;
    try {
      unspent = await this.#replayStore.spend(nonce, now);
    } catch (cause) {
      throw new NoVerdictError(cause, "the replay store failed");
    }
    if (typeof unspent !== "boolean") throw new TypeError("the replay store gave no boolean");
    if (!unspent) throw new RefusedError(Reason.REPLAYED, "the message's nonce has been spent");
    // A slow store may have let the first copy's entry go while this call waited for it.
    checkMessagePeriod(message, seconds(this.#clock()));
  }
}

function seconds(milliseconds: number): number {
  return Math.floor(milliseconds / 1000);
}
