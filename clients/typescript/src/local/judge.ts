// The checks that depend on time and records: KEY_REVOKED to UNTRUSTED.

import { RefusedError } from "../errors.js";
import { blocked } from "../expectations.js";
import { type Delegation, type HubMessage, Reason } from "../proto.js";
import { CLOCK_SKEW, MAX_SERIAL } from "../protocol/limits.js";
import { quoted } from "../text.js";
import type { Question } from "../verifier.js";
import type { Authentic } from "./authenticator.js";
import { ALWAYS, type Facts } from "./facts.js";

const SIGN_HUB_MESSAGES = "sign-hub-messages";

/** What the verifier knows about the sender's hub. */
export interface Knowledge {
  readonly facts: Facts;
  /** Why news about the hub may not have arrived, if that is so. */
  readonly staleness: string | undefined;
  /** Whether the verifier's own settings trust the hub. */
  readonly trusted: boolean;
  /** Whether they block it. */
  readonly isBlocked: boolean;
}

/** Runs the checks in the order of `Reason`, and gives the owners to report. */
export function judge(
  { message, delegation }: Authentic,
  question: Question,
  { facts, staleness, trusted, isBlocked }: Knowledge,
  now: number,
): string[] {
  const hub = message.hubDid;
  checkUnrevoked(delegation, facts, now);
  checkDelegationPeriod(delegation, now);
  checkPrivileges(delegation, question);
  checkMessagePeriod(message, now);
  const stale = staleness ?? facts.gap(hub);
  if (stale !== undefined) throw new RefusedError(Reason.STALE, stale);
  if (isBlocked) throw blocked(hub);

  const owners = facts.owners(hub, now);
  const { ownerPassport, expectedHub } = question;
  if (ownerPassport !== "") {
    if (!owners.includes(ownerPassport)) {
      const detail = `no confirmed, standing claim makes ${ownerPassport} an owner of ${hub}`;
      throw new RefusedError(Reason.OWNERSHIP_UNPROVEN, detail);
    }
    const doubt = facts.gap(ownerPassport);
    if (doubt !== undefined) throw new RefusedError(Reason.STALE, doubt);
  } else if (!trusted && expectedHub === "") {
    const detail = `the message is valid, but nothing here trusts ${hub}`;
    throw new RefusedError(Reason.UNTRUSTED, detail);
  }
  // A Passport whose withdrawal could be missing is not vouched for.
  return owners.filter((passport) => facts.gap(passport) === undefined);
}

function checkUnrevoked(delegation: Delegation, facts: Facts, now: number): void {
  const { hubDid, delegatedTo: key, serial } = delegation;
  const revoked = (detail: string): RefusedError => new RefusedError(Reason.KEY_REVOKED, detail);
  const notice = facts.noticeSerial(hubDid);
  if (notice === MAX_SERIAL) throw revoked("the owner has closed the hub");
  if (serial <= notice) {
    throw revoked(
      `a compromise notice with serial ${notice} voids the delegation with serial ${serial}`,
    );
  }
  const end = facts.keyEnd(hubDid, key);
  if (end === ALWAYS) throw revoked(`${key} is revoked as compromised`);
  if (now >= end) throw revoked(`${key} was retired at ${end}; the time is ${now}`);
}

function checkDelegationPeriod({ issuedAt, expiresAt }: Delegation, now: number): void {
  if (issuedAt > now + CLOCK_SKEW) {
    const detail = `the delegation starts at ${issuedAt}; the time is ${now}`;
    throw new RefusedError(Reason.DELEGATION_NOT_YET_VALID, detail);
  }
  if (now >= expiresAt) {
    const detail = `the delegation expired at ${expiresAt}; the time is ${now}`;
    throw new RefusedError(Reason.DELEGATION_EXPIRED, detail);
  }
}

function checkPrivileges({ privileges }: Delegation, { requiredPrivileges }: Question): void {
  for (const privilege of [SIGN_HUB_MESSAGES, ...requiredPrivileges]) {
    if (privileges.includes(privilege)) continue;
    const detail = `the delegation does not grant ${quoted(privilege)}`;
    throw new RefusedError(Reason.MISSING_PRIVILEGE, detail);
  }
}

export function checkMessagePeriod(message: HubMessage, now: number): void {
  if (message.issuedAt > now + CLOCK_SKEW) {
    const detail = `the message is dated ${message.issuedAt}; the time is ${now}`;
    throw new RefusedError(Reason.MESSAGE_NOT_YET_VALID, detail);
  }
  if (now >= expiredFrom(message)) {
    const detail = `the message expired at ${message.expiresAt}; the time is ${now}`;
    throw new RefusedError(Reason.MESSAGE_EXPIRED, detail);
  }
}

/** The first second at which a message counts as expired. */
export function expiredFrom(message: HubMessage): number {
  return Number(message.expiresAt) + CLOCK_SKEW;
}
