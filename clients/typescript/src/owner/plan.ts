// From what the owner wants to the records that do it.

import { create } from "@bufbuild/protobuf";
import { hex } from "@scure/base";

import type { Address } from "../address.js";
import { ALWAYS } from "../local/facts.js";
import * as wire from "../proto.js";
import { parseDid } from "../protocol/did.js";
import { MAX_DELEGATION_LIFETIME, MAX_TIME } from "../protocol/limits.js";
import { ANNOUNCEMENT, CLAIM, DELEGATION, NOTICE, REVOCATION } from "../protocol/payloads.js";
import type { Statement } from "../protocol/record.js";
import { wholeNumber } from "../settings.js";
import { describe } from "../text.js";
import { Bundle, delegationsIn, schedules } from "./bundle.js";
import { type Chain, CLOCK_TOLERANCE } from "./chain.js";
import { type Draft, draft, signDraft } from "./draft.js";
import { toEndpoint } from "./endpoint.js";
import { Entries } from "./entries.js";
import { UnsafeError } from "./errors.js";
import type { Offer } from "./gather.js";
import type { SigningKey } from "./key.js";
import {
  conflict,
  lengthOf,
  markOf,
  periodOf,
  scheduleOf,
  type ScheduleTerms,
  termsFrom,
} from "./schedule.js";
import { Serials } from "./serial.js";
import { type Certificates, checkPins, isAnnounced } from "./stolen.js";
import { choosePrivileges, witnessesOf } from "./witnesses.js";

const DEFAULT_LIFETIME = 30 * 86_400;
/** Lets messages that the old key signed just before a rotation arrive. */
const DEFAULT_OVERLAP = 300;
const DEFAULT_PRIVILEGES = ["sign-hub-messages", "serve-hub"];
/** Within this many seconds, another recovery is more likely a slip than a second theft. */
const REPEAT_WINDOW = 3_600;

/** What a delegation grants, and for how long. */
export interface Terms {
  /** By default those held so far, or else `sign-hub-messages` and `serve-hub`. */
  readonly privileges?: readonly string[];
  /**
   * From the time of signing; 30 days by default. On a schedule it is that of each entry: by default
   * as so far, or else 24 hours.
   */
  readonly lifetimeSeconds?: number;
  /**
   * Signs a schedule of this length in place of one delegation. That takes a witness, and a key with
   * no delegation, so not a renewal. By default a hub that is on a schedule gets one as long again.
   */
  readonly scheduleSeconds?: number;
  /** Signs one plain delegation, also for a hub that is on a schedule. */
  readonly noSchedule?: boolean;
  /** Up to four, each enrolled. By default those named so far. A renewal cannot change them. */
  readonly witnesses?: readonly Address[];
}

interface Serving extends Terms, Certificates {
  /** To announce. By default, where the server says that it is reached. */
  readonly endpoints?: readonly Address[];
}

/** What the owner wants. It holds no serial: the plan works those out. */
export type Action =
  /** Delegates to an unclaimed server and announces it. `abandon` names keys to revoke with that. */
  | (Serving & { kind: "claim"; offer: Offer; passport?: string; abandon?: readonly string[] })
  /** Delegates to the server's current key again. */
  | (Terms & { kind: "renew"; offer: Offer })
  /** Delegates to the server's next key, and retires its current one after the overlap. */
  | (Terms & { kind: "rotate"; offer: Offer; overlapSeconds?: number })
  /** Voids every delegation and revokes every known key. Given an offer, it claims that server. */
  | (Serving & { kind: "recover"; offer?: Offer; reason?: string })
  /** Ends keys: as compromised, or as retired from `retireAt` on, in Unix seconds. */
  | { kind: "revoke"; keys: readonly string[]; retireAt?: number; reason?: string }
  /** Says where the hub is served. */
  | (Certificates & { kind: "announce"; endpoints: readonly Address[] })
  /** Has a Passport and the hub both say that the Passport owns it. */
  | { kind: "bind"; passport: string }
  /** Has a Passport and the hub both confirm the latest compromise notice. */
  | { kind: "confirm-recovery"; passport: string };

/** Records that wait for their signatures. */
export interface Plan {
  /**
   * Show these to the signer: each is decoded from the bytes that will be signed. A schedule's first
   * entry stands for the whole, whose terms `scheduleOf` gives.
   */
  readonly statements: readonly Statement[];
  /** What the signer should know first. */
  readonly warnings: readonly string[];
  /** Signs with the owner key and, where the action names a Passport, with that too. */
  sign(owner: SigningKey, passport?: SigningKey): Promise<Bundle>;
}

/**
 * Checks an action against the hub's known records, and fixes the bytes to sign. It calls nobody.
 *
 * @throws UnsafeError. No fault of an offer stops a recovery: it becomes a warning.
 */
export function plan(known: Chain, action: Action, nowMs: number = Date.now()): Plan {
  const offer = "offer" in action ? action.offer : undefined;
  const planner = new Planner(known.with(offer?.current ? [offer.current] : []), nowMs);
  planner.add(action);
  const { drafts, warnings } = planner;
  return {
    statements: drafts.map(({ statement }) => statement),
    warnings,
    async sign(owner, passport) {
      const signers = ({ statement }: Draft): SigningKey[] => [
        ...("subject" in statement ? [keyOf(statement.subject, passport)] : []),
        keyOf(known.did, owner),
      ];
      const records = await Promise.all(drafts.map(async (one) => signDraft(one, signers(one))));
      const bundle = new Bundle(records);
      const [first] = delegationsIn(bundle);
      const entries = first && (await Entries.sign(first, owner));
      if (entries) schedules.set(bundle, entries);
      return bundle;
    },
  };
}

function keyOf(did: string, key: SigningKey | undefined): SigningKey {
  if (key?.did !== did) throw new TypeError(`signing needs the key of ${did}`);
  return key;
}

class Planner {
  readonly drafts: Draft[] = [];
  readonly warnings: string[] = [];
  readonly #chain: Chain;
  readonly #serials: Serials;
  readonly #now: number;
  #recovering = false;

  constructor(chain: Chain, nowMs: number) {
    this.#chain = chain;
    this.#serials = new Serials(chain, wholeNumber("nowMs", nowMs, 1, MAX_TIME * 1000));
    this.#now = Math.floor(nowMs / 1000);
  }

  add(action: Action): void {
    switch (action.kind) {
      case "claim":
        this.#claim(action.offer, action, action.abandon ?? []);
        if (action.passport !== undefined) this.add({ kind: "bind", passport: action.passport });
        return;
      case "renew":
        this.#renew(action.offer, action);
        return;
      case "rotate":
        this.#rotate(action.offer, action, action.overlapSeconds ?? DEFAULT_OVERLAP);
        return;
      case "recover":
        this.#recover(action.offer, action, action.reason ?? "");
        return;
      case "revoke":
        if (action.keys.length === 0) throw new TypeError("no key to revoke is named");
        for (const key of action.keys) this.#revoke(key, action.reason ?? "", action.retireAt);
        return;
      case "announce":
        this.warnings.push(...checkPins(this.#chain, action.endpoints, action, false));
        this.#announce(action.endpoints);
        return;
      case "bind":
        this.#jointClaim(action.passport, { type: "HubOwnership", role: "owner" });
        return;
      case "confirm-recovery":
        this.#confirmRecovery(action.passport);
        return;
      default:
        throw new TypeError("the action is of no known kind");
    }
  }

  #claim(offer: Offer, serving: Serving, abandon: readonly string[]): void {
    for (const key of abandon) if (key !== offer.key) this.#revoke(key, "never installed");
    for (const key of this.#chain.liveKeys(this.#now)) {
      if (key === offer.key || abandon.includes(key)) continue;
      this.warnings.push(`${key} stays valid; retire it once its server is given up`);
    }
    this.#serve(offer, serving);
  }

  #renew(offer: Offer, terms: Terms): void {
    const current = this.#current(offer);
    if (offer.key !== current.delegatedTo) {
      throw new UnsafeError(
        `a renewal keeps the key ${current.delegatedTo}, and the server offers ${offer.key}`,
      );
    }
    this.#delegate(offer, terms, current);
  }

  #rotate(offer: Offer, terms: Terms, overlap: number): void {
    const current = this.#current(offer);
    if (offer.key === current.delegatedTo) {
      throw new UnsafeError("the server offers the key that it already has");
    }
    if (!offer.holdsCurrent) this.#checkVouchedFor(offer, current.delegatedTo);
    // A repeated rotation keeps what the first one granted.
    const keys = [offer.key, current.delegatedTo];
    const held = this.#chain.delegations.find(({ delegatedTo }) => keys.includes(delegatedTo));
    this.#delegate(offer, terms, held ?? current);
    wholeNumber("overlapSeconds", overlap, 0, MAX_DELEGATION_LIFETIME);
    this.#revoke(current.delegatedTo, "rotated", this.#now + overlap);
  }

  /** A server signs nothing with a retired key, so there the owner's announcement vouches for it. */
  #checkVouchedFor({ dialled }: Offer, key: string): void {
    const retired = this.#chain.keyEnd(key) !== Infinity;
    if (retired && dialled && isAnnounced(this.#chain, dialled)) return;
    const advice = retired
      ? "reach it at the hub's announced address, or announce its address first"
      : "it may not be the hub's server";
    throw new UnsafeError(
      `the server has not proved that it holds the current key ${key}; ${advice}`,
    );
  }

  #recover(offer: Offer | undefined, serving: Serving, reason: string): void {
    this.#recovering = true;
    if (isFreshlyRecovered(this.#chain, this.#now)) {
      this.warnings.push(
        "the hub was already recovered within the last hour, and this voids that recovery's key",
      );
    }
    const notice = { ...this.#dated(), reason, serial: this.#serials.forNotice() };
    this.drafts.push(draft(NOTICE, wire.CompromiseNoticeSchema, notice));
    const old = new Set(this.#chain.delegations.map(({ delegatedTo }) => delegatedTo));
    const spelt = (key: string): string => hex.encode(parseDid(key));
    for (const key of [...old].sort((one, other) => (spelt(one) < spelt(other) ? -1 : 1))) {
      if (this.#chain.keyEnd(key) !== ALWAYS) this.#revoke(key, reason);
    }
    if (!offer) return;
    const [endings, warned] = [this.drafts.length, this.warnings.length];
    try {
      if (old.has(offer.key)) throw needsReset(offer.key, "was delegated to before this recovery");
      this.#serve(offer, serving);
    } catch (error) {
      this.drafts.length = endings;
      this.warnings.length = warned;
      this.warnings.push(`the new server gets no delegation: ${describe(error)}`);
    }
  }

  #serve(offer: Offer, serving: Serving): void {
    const { endpoints = [offer.endpoint] } = serving;
    const places = [...placesOf(offer), ...endpoints];
    this.warnings.push(...checkPins(this.#chain, places, serving, this.#recovering));
    this.#delegate(offer, serving, undefined, endpoints);
    this.#announce(endpoints);
  }

  /** The newest delegation of the key in use, so that a server cannot pick a more generous one. */
  #current({ current, key: offered }: Offer): wire.Delegation {
    const shown = current?.statement;
    const key = shown?.$typeName === "hubkey.v1.Delegation" ? shown.delegatedTo : undefined;
    const newest = this.#chain.delegations.find(({ delegatedTo }) => delegatedTo === key);
    if (!newest || current?.signer !== this.#chain.did) {
      throw new UnsafeError(`the server shows no delegation from ${this.#chain.did}`);
    }
    // Whoever took the old key holds the next one too.
    this.#checkUncompromised(newest.delegatedTo);
    this.#checkNotSuperseded(newest, offered);
    return newest;
  }

  /** A server could show an earlier key's delegation, to hide what became of its real key. */
  #checkNotSuperseded({ delegatedTo: shown, serial }: wire.Delegation, offered: string): void {
    for (const { delegatedTo: key, serial: other } of this.#chain.delegations) {
      if (other <= serial || key === offered) continue;
      const end = this.#chain.keyEnd(key);
      if (end === Infinity) {
        throw new UnsafeError(
          `the server shows the key ${shown}, and ${key} has a newer delegation; use the server ` +
            "that holds that key, or, if it was never installed or is given up, retire it first",
        );
      }
      // A rotation may have led from the one to the other, on this very server.
      if (end === ALWAYS && this.#chain.keyEnd(shown) !== Infinity) {
        throw needsReset(shown, `is retired, and the later key ${key} is compromised`);
      }
    }
  }

  /** `held` is the server's delegation so far. Without one, the hub moves to that server. */
  #delegate(
    offer: Offer,
    terms: Terms,
    held: wire.Delegation | undefined,
    endpoints: readonly Address[] = [],
  ): void {
    const { hubDid, key } = offer;
    if (hubDid !== this.#chain.did) throw new UnsafeError(`the offer was made to ${hubDid}`);
    const serial = this.#serials.forGrant();
    this.#checkUncompromised(key);
    if (this.#chain.keyEnd(key) !== Infinity) {
      throw new UnsafeError(`${key} is retired for good; a rotation replaces it`);
    }
    const { delegations } = this.#chain;
    const earlier = delegations.find(({ delegatedTo }) => delegatedTo === key);
    const before = held ?? earlier ?? delegations[0];
    const { privileges, warnings } = choosePrivileges({
      privileges: terms.privileges,
      witnesses: terms.witnesses,
      held: held?.privileges ?? DEFAULT_PRIVILEGES,
      source: before,
      earlier,
      own: [...placesOf(offer), ...endpoints],
      moves: !held,
    });
    this.warnings.push(...warnings);
    const undated = create(wire.DelegationSchema, { hubDid, delegatedTo: key, privileges, serial });
    const grant = this.#withPeriod(undated, offer, terms, before);
    if (delegations.some((old) => conflict(old, grant))) {
      const shown = offer.current?.statement;
      const advice =
        shown && "delegatedTo" in shown && shown.delegatedTo === key
          ? "a rotation moves to a new key"
          : "apply what was signed for it, or retire it, which makes the server offer another key";
      throw new UnsafeError(
        `${key} has a delegation already, and a key with a schedule never has another; ${advice}`,
      );
    }
    this.drafts.push(draft(DELEGATION, wire.DelegationSchema, grant));
  }

  /** A schedule's first entry, or a plain delegation. No schedule can hold up a recovery. */
  #withPeriod(
    grant: wire.Delegation,
    offer: Offer,
    { lifetimeSeconds, scheduleSeconds, noSchedule }: Terms,
    before: wire.Delegation | undefined,
  ): wire.Delegation {
    if (noSchedule === true && scheduleSeconds !== undefined) {
      throw new TypeError("scheduleSeconds and noSchedule exclude each other");
    }
    const length = scheduleSeconds ?? (before && lengthOf(before, this.#chain.delegations));
    if (noSchedule === true || length === undefined) return this.#plain(grant, lifetimeSeconds);
    let schedule: ScheduleTerms;
    try {
      checkFollowable(grant, offer);
      const lifetime = lifetimeSeconds ?? (before && scheduleOf(before)?.lifetime);
      schedule = termsFrom(this.#now, length, lifetime);
    } catch (error) {
      if (!this.#recovering) throw error;
      this.warnings.push(`the new key gets a plain delegation of 30 days: ${describe(error)}`);
      // A lifetime that was meant for a schedule's entries would soon stop the hub.
      return this.#plain(grant);
    }
    const privileges = [...grant.privileges, markOf(schedule)];
    return { ...grant, privileges, ...periodOf(schedule, this.#now + schedule.lifetime) };
  }

  #plain(grant: wire.Delegation, lifetime = DEFAULT_LIFETIME): wire.Delegation {
    wholeNumber("lifetimeSeconds", lifetime, 1, MAX_DELEGATION_LIFETIME);
    const issuedAt = this.#now - CLOCK_TOLERANCE;
    const expiresAt = Math.min(this.#now + lifetime, issuedAt + MAX_DELEGATION_LIFETIME);
    return { ...grant, issuedAt: BigInt(issuedAt), expiresAt: BigInt(expiresAt) };
  }

  /** A new delegation would lift a stolen key over the notice that voided it. */
  #checkUncompromised(key: string): void {
    const { delegations, noticeSerial } = this.#chain;
    if (this.#chain.keyEnd(key) === ALWAYS) throw needsReset(key, "is revoked as compromised");
    if (delegations.some((old) => old.delegatedTo === key && old.serial <= noticeSerial)) {
      throw needsReset(key, "was voided by a compromise notice");
    }
  }

  #announce(addresses: readonly Address[]): void {
    const endpoints = addresses.map(toEndpoint);
    const fields = { ...this.#dated(), endpoints, serial: this.#serials.forGrant() };
    this.drafts.push(draft(ANNOUNCEMENT, wire.AnnouncementSchema, fields));
  }

  #revoke(revokedKey: string, reason: string, retireAt?: number): void {
    const { did: hubDid, delegations } = this.#chain;
    if (revokedKey === hubDid) throw new TypeError(`${hubDid} is the hub, not a server's key`);
    const kind = wire.RevocationKind[retireAt === undefined ? "COMPROMISED" : "RETIRED"];
    const fields = { hubDid, revokedKey, reason, kind, revokedAt: BigInt(retireAt ?? this.#now) };
    this.drafts.push(draft(REVOCATION, wire.RevocationSchema, fields));
    if (!delegations.some(({ delegatedTo }) => delegatedTo === revokedKey)) {
      this.warnings.push(`no known delegation names ${revokedKey}; check its spelling`);
    }
  }

  #confirmRecovery(passport: string): void {
    const { notice } = this.#chain;
    if (!notice) throw new UnsafeError("the hub has no known compromise notice to confirm");
    const attributes = [{ name: "notice", value: notice.id }];
    this.#jointClaim(passport, { type: "RecoveryConfirmation", attributes });
  }

  #jointClaim(
    subject: string,
    content: { type: string; role?: string; attributes?: { name: string; value: string }[] },
  ): void {
    if (subject === this.#chain.did) throw new TypeError("a claim's Passport and hub must differ");
    this.drafts.push(draft(CLAIM, wire.ClaimSchema, { ...this.#dated(), ...content, subject }));
  }

  #dated(): { hubDid: string; issuedAt: bigint } {
    return { hubDid: this.#chain.did, issuedAt: BigInt(this.#now) };
  }
}

/** Whether the hub has a notice from within an hour of `now`, so that another may be a slip. */
export function isFreshlyRecovered({ records }: Chain, now: number): boolean {
  return records.some(
    ({ statement }) =>
      statement.$typeName === "hubkey.v1.CompromiseNotice" &&
      Math.abs(now - Number(statement.issuedAt)) < REPEAT_WINDOW,
  );
}

function checkFollowable(grant: wire.Delegation, { followsSchedules }: Offer): void {
  if (witnessesOf(grant).length === 0) {
    throw new UnsafeError(
      "a schedule needs a witness to release its entries; add one, or sign a plain delegation",
    );
  }
  if (followsSchedules === false) {
    throw new UnsafeError(
      "this hubkeyd is too old to follow a schedule, and would stop signing after the first " +
        "entry; upgrade it, or sign a plain delegation",
    );
  }
}

function placesOf({ endpoint, dialled }: Offer): Address[] {
  return dialled ? [dialled, endpoint] : [endpoint];
}

function needsReset(key: string, fate: string): UnsafeError {
  return new UnsafeError(
    `the server's key ${key} ${fate}; use a new server, or run \`hubkeyd reset\` on this one's host`,
  );
}
