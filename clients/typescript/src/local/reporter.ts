// Tells the followed server which delegations are in use, so that it asks their witnesses.

import { fromBinary } from "@bufbuild/protobuf";
import { Code, ConnectError } from "@connectrpc/connect";
import { LRUCache } from "lru-cache";

import type { Client } from "../client.js";
import { RefusedError } from "../errors.js";
import { log } from "../log.js";
import { type DelegationReport, EnvelopeSchema, Reason } from "../proto.js";
import { describe } from "../text.js";
import type { Authentic } from "./authenticator.js";
import { Backoff, Sleeper } from "./pacing.js";

const MAX_DELEGATIONS = 10_000;
const MAX_PER_CALL = 1_000;
/** Under what proxies let through by default. */
const MAX_BYTES_PER_CALL = 512 << 10;
/** An entry's tag and length, and its share of the frame's header. */
const FRAMING_BYTES = 9;
const UNUSED_MS = 24 * 3_600_000;
/** How long an acceptance counts under `report_first`, from when it was asked for. */
const CLEARED_MS = 60_000;
/** Before every reading of the monotonic clock. */
const AT_ONCE = -1;

/** A delegation in use. But for `expiresAtMs`, times are on the monotonic clock. */
interface Entry {
  readonly envelope: Uint8Array;
  readonly expiresAtMs: number;
  usedAt: number;
  /** An answer sets this anew, so making it due while a call is under way changes nothing. */
  dueAt: number;
  /** The last answer, and when its call was sent. */
  last?: { readonly report: DelegationReport; readonly sentAt: number };
}

/** Reports in the background, one call at a time, and holds verdicts to the answers. */
export class Reporter {
  readonly #client: Client;
  readonly #clock: () => number;
  /** By record ID. */
  readonly #entries = new LRUCache<string, Entry>({ max: MAX_DELEGATIONS });
  readonly #closing = new AbortController();
  readonly #backoff = new Backoff();
  /** Two, since news ends the wait for work, and must not end the pause after a failure. */
  readonly #idle = new Sleeper();
  readonly #pause = new Sleeper();
  #serverLacksIt = false;
  #hasWarned = false;
  #trouble: string | undefined;

  constructor(client: Client, clock: () => number) {
    this.#client = client;
    this.#clock = clock;
    void this.#run();
  }

  /** Why the last call failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.#trouble;
  }

  /** Notes a delegation that has passed every other check, and throws if the server refuses it. */
  check(authentic: Authentic, reportFirst: boolean): void {
    const now = performance.now();
    const entry = this.#entries.get(authentic.delegationId) ?? this.#add(authentic);
    entry.usedAt = now;
    const { last } = entry;
    if (last && last.report.reason !== Reason.ACCEPTED) {
      const { reason, detail } = last.report;
      throw new RefusedError(reason === Reason.KEY_REVOKED ? reason : Reason.STALE, detail);
    }
    if (!reportFirst || (last && now - last.sentAt < CLEARED_MS)) return;
    if (entry.dueAt !== AT_ONCE) this.#idle.wake();
    entry.dueAt = AT_ONCE;
    const detail = "the server must clear each delegation first, and has yet to clear this one";
    throw new RefusedError(Reason.STALE, this.#trouble ? `${detail} (${this.#trouble})` : detail);
  }

  /** Tries again at a server that lacked the call, since a new stream may reach a newer one. */
  resume(): void {
    this.#serverLacksIt = false;
    this.#idle.wake();
  }

  close(): void {
    this.#closing.abort();
    this.#idle.wake();
    this.#pause.wake();
  }

  #add({ delegationId, delegationBytes, delegation }: Authentic): Entry {
    const expiresAtMs = Number(delegation.expiresAt) * 1000;
    const entry = { envelope: delegationBytes.slice(), expiresAtMs, usedAt: 0, dueAt: AT_ONCE };
    this.#entries.set(delegationId, entry);
    this.#idle.wake();
    return entry;
  }

  async #run(): Promise<void> {
    while (!this.#closing.signal.aborted) {
      try {
        const { batch, waitMs } = this.#serverLacksIt
          ? { batch: [], waitMs: Infinity }
          : this.#due();
        await (batch.length > 0 ? this.#report(batch) : this.#idle.sleep(waitMs));
      } catch (error) {
        await this.#fail(error);
      }
    }
  }

  /** Drops what is out of use, and gives the next call's entries, or how long to wait for some. */
  #due(): { batch: Entry[]; waitMs: number } {
    const now = performance.now();
    const due: Entry[] = [];
    let waitMs = Infinity;
    for (const [id, entry] of [...this.#entries.entries()]) {
      if (entry.dueAt > now) waitMs = Math.min(waitMs, entry.dueAt - now);
      else if (this.#isOutOfUse(entry, now)) this.#entries.delete(id);
      else due.push(entry);
    }
    let bytes = 0;
    const batch = due
      .sort((one, other) => one.dueAt - other.dueAt)
      .slice(0, MAX_PER_CALL)
      .filter(({ envelope }) => (bytes += envelope.length + FRAMING_BYTES) <= MAX_BYTES_PER_CALL);
    return { batch, waitMs };
  }

  /** An expired delegation stays while stored messages are being judged under it. */
  #isOutOfUse({ usedAt, expiresAtMs, last }: Entry, now: number): boolean {
    if (now - usedAt >= UNUSED_MS) return true;
    return last !== undefined && usedAt <= last.sentAt && this.#clock() >= expiresAtMs;
  }

  async #report(batch: readonly Entry[]): Promise<void> {
    const delegations = batch.map(({ envelope }) => fromBinary(EnvelopeSchema, envelope));
    const sentAt = performance.now();
    const { reports, againInSeconds } = await this.#client.rpc.witness.reportDelegations(
      { delegations },
      { signal: this.#closing.signal },
    );
    if (reports.length !== batch.length) {
      throw new Error(`${reports.length} answers came for ${batch.length} delegations`);
    }
    // Zero would make this a busy loop.
    const dueAt = performance.now() + Math.max(1, againInSeconds) * 1000;
    for (const [index, entry] of batch.entries()) {
      entry.last = { report: reports[index] as DelegationReport, sentAt };
      entry.dueAt = dueAt;
    }
    this.#backoff.reset();
    this.#trouble = undefined;
  }

  async #fail(error: unknown): Promise<void> {
    if (this.#closing.signal.aborted) return;
    if (error instanceof ConnectError && error.code === Code.Unimplemented) {
      this.#serverLacksIt = true;
      if (!this.#hasWarned) log("the followed server is too old to ask witnesses; upgrade it");
      this.#hasWarned = true;
      return;
    }
    const trouble = `cannot report delegations: ${describe(error)}`;
    if (this.#trouble === undefined) log(trouble);
    this.#trouble = trouble;
    await this.#pause.sleep(this.#backoff.next());
  }
}
