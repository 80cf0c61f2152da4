// A schedule's signed entries. Those that are not yet due are secret.

import { create } from "@bufbuild/protobuf";

import * as wire from "../proto.js";
import { signingInput } from "../protocol/envelope.js";
import { InvalidError } from "../protocol/invalid.js";
import { MAX_DELEGATION_LIFETIME } from "../protocol/limits.js";
import { DELEGATION } from "../protocol/payloads.js";
import { type SignedRecord, toRecord } from "./chain.js";
import { type Draft, draft } from "./draft.js";
import { sign, type SigningKey } from "./key.js";
import { MAX_ENTRIES, periodOf, scheduleOf, type ScheduleTerms, stepOf } from "./schedule.js";

const SIGNATURE = 64;

/** Logging, cloning or serialising it shows no signature. */
export class Entries {
  /** Any one of them. The others differ only in their dates. */
  readonly sample: wire.Delegation;
  readonly #terms: ScheduleTerms;
  /** One after the other, the earliest first. */
  readonly #signatures: Uint8Array;

  private constructor(sample: wire.Delegation, terms: ScheduleTerms, count: number) {
    this.sample = sample;
    this.#terms = terms;
    this.#signatures = new Uint8Array(count * SIGNATURE);
  }

  /** Signs `first` and each entry after it. A plain delegation has none. */
  static async sign(first: wire.Delegation, owner: SigningKey): Promise<Entries | undefined> {
    const terms = scheduleOf(first);
    if (!terms) return undefined;
    const count = (terms.end - Number(first.expiresAt)) / stepOf(terms.lifetime) + 1;
    const entries = new Entries(first, terms, count);
    await entries.#each(async (index) => {
      const { payloadType, payload } = entries.#draft(index);
      const signature = await sign(owner, signingInput(payloadType, payload));
      entries.#signatures.set(signature, index * SIGNATURE);
    });
    return entries;
  }

  /** Checks every signature. */
  static async fromWire({ last, earlierSignatures }: wire.Schedule): Promise<Entries> {
    const { statement, envelope } = await toRecord(last ?? create(wire.EnvelopeSchema));
    const entry = "delegatedTo" in statement ? statement : undefined;
    const terms = entry && scheduleOf(entry);
    if (terms?.end !== Number(entry?.expiresAt) || !entry) {
      throw new InvalidError("its last entry is no schedule's last");
    }
    const earlier = earlierSignatures.length / SIGNATURE;
    const length = earlier * stepOf(terms.lifetime) + terms.lifetime;
    if (!Number.isInteger(earlier) || earlier >= MAX_ENTRIES || length > MAX_DELEGATION_LIFETIME) {
      throw new InvalidError("a schedule has at most 10,000 whole entries and 398 days");
    }
    const entries = new Entries(entry, terms, earlier + 1);
    entries.#signatures.set(earlierSignatures);
    entries.#signatures.set(envelope.signatures[0]?.sig ?? [], earlierSignatures.length);
    await entries.#each((index) => toRecord(entries.#envelope(index)));
    return entries;
  }

  /** As it is sent to a witness. */
  toWire(): wire.Schedule {
    const earlierSignatures = this.#signatures.slice(0, -SIGNATURE);
    return create(wire.ScheduleSchema, { last: this.#envelope(this.#last), earlierSignatures });
  }

  /** The entry that was released last by `now`. There is none before the start or after the end. */
  async at(now: number): Promise<SignedRecord | undefined> {
    const { end, lifetime } = this.#terms;
    const index = this.#last - Math.ceil(Math.max(end - lifetime - now, 0) / stepOf(lifetime));
    return index >= 0 && now < end ? toRecord(this.#envelope(index)) : undefined;
  }

  get #last(): number {
    return this.#signatures.length / SIGNATURE - 1;
  }

  async #each(work: (index: number) => Promise<unknown>): Promise<void> {
    await Promise.all(Array.from({ length: this.#last + 1 }, (_, index) => work(index)));
  }

  #draft(index: number): Draft {
    const expiry = this.#terms.end - (this.#last - index) * stepOf(this.#terms.lifetime);
    const fields = { ...this.sample, ...periodOf(this.#terms, expiry) };
    return draft(DELEGATION, wire.DelegationSchema, fields);
  }

  #envelope(index: number): wire.Envelope {
    const { payloadType, payload } = this.#draft(index);
    const sig = this.#signatures.slice(index * SIGNATURE, (index + 1) * SIGNATURE);
    const signatures = [{ sig, keyid: this.sample.hubDid }];
    return create(wire.EnvelopeSchema, { payloadType, payload, signatures });
  }
}
