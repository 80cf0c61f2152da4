import { primitives } from "#primitives";

import { RevocationKind } from "../proto.js";
import { isDid } from "../protocol/did.js";
import type { VerifiedRecord } from "../protocol/record.js";

/** When a compromised key ended: before every time, since a thief can backdate. */
export const ALWAYS = -Infinity;

export const EMPTY_FILTER = "dids: the follower's DID filter is empty, so every hub is stale";

interface Ownership {
  readonly passport: string;
  /** Infinity: until withdrawn. */
  readonly expiresAt: number;
}

/** Two fixed-length names as one key. `join` makes a flat string, which takes less memory. */
const pair = (did: string, other: string): string => [did, other].join(" ");

/**
 * What verdicts depend on, from the records seen so far. Every update is a maximum, a minimum or
 * a union, so order and duplicates cannot matter.
 */
export class Facts {
  readonly #capacity: number;
  /** The only DIDs whose chains are kept, if there is a filter. */
  readonly #filter: ReadonlySet<string> | undefined;
  /** By signer and ID: each record that was kept. The tables below have no more entries. */
  readonly #held = new Set<string>();
  readonly #noticeSerials = new Map<string, number>();
  /** By hub and key: from when on the key fails. */
  readonly #keyEnds = new Map<string, number>();
  /** By hub, then by the claim's ID. */
  readonly #ownerships = new Map<string, Map<string, Ownership>>();
  /** By issuer and the withdrawn record's ID. */
  readonly #withdrawn = new Set<string>();
  /** By signer: the IDs of records that the server dropped and that are not held. */
  readonly #missing = new Map<string, Set<string>>();
  #missingCount = 0;
  /** Why no verdict can be sound any more. */
  #loss: string | undefined;

  constructor(capacity: number, filter: ReadonlySet<string> | undefined) {
    this.#capacity = capacity;
    this.#filter = filter;
    if (filter?.size === 0) this.#loss = EMPTY_FILTER;
  }

  apply({ id, statement, signer, confirmed }: VerifiedRecord): void {
    switch (statement.$typeName) {
      case "hubkey.v1.CompromiseNotice": {
        if (!this.#admit(signer, id)) return;
        const serial = Math.max(this.noticeSerial(signer), Number(statement.serial));
        this.#noticeSerials.set(signer, serial);
        return;
      }
      case "hubkey.v1.Revocation": {
        if (!this.#admit(signer, id)) return;
        const { kind, revokedAt, revokedKey } = statement;
        const end = kind === RevocationKind.RETIRED ? Number(revokedAt) : ALWAYS;
        this.#keyEnds.set(pair(signer, revokedKey), Math.min(this.keyEnd(signer, revokedKey), end));
        return;
      }
      case "hubkey.v1.Withdrawal":
        if (!this.#admit(signer, id)) return;
        this.#withdrawn.add(pair(signer, primitives.toHex(statement.recordId)));
        return;
      case "hubkey.v1.Claim": {
        const { type, role, hubDid, expiresAt } = statement;
        const isOwnership = confirmed && type === "HubOwnership" && role === "owner";
        if (!isOwnership || !this.#admit(hubDid, id)) return;
        const claims = this.#ownerships.get(hubDid) ?? new Map<string, Ownership>();
        claims.set(id, { passport: signer, expiresAt: Number(expiresAt) || Infinity });
        this.#ownerships.set(hubDid, claims);
        return;
      }
      default:
    }
  }

  /** Notes that the server dropped a record. No record makes up for an empty ID. */
  noteDropped(did: string, recordId: Uint8Array): void {
    if (!isDid(did)) {
      this.#loss = "the server has dropped a record, and did not say whose";
      return;
    }
    const id = recordId.length === 32 ? primitives.toHex(recordId) : "";
    if (!this.#covers(did) || this.#held.has(pair(did, id))) return;
    const missing = this.#missing.get(did) ?? new Set<string>();
    if (missing.has(id) || !this.#hasRoom()) return;
    this.#missing.set(did, missing.add(id));
    this.#missingCount++;
  }

  /** The serial of the hub's highest compromise notice, or zero. */
  noticeSerial(hub: string): number {
    return this.#noticeSerials.get(hub) ?? 0;
  }

  /** The time from which the hub's use of the key fails: ALWAYS, a retirement, or Infinity. */
  keyEnd(hub: string, key: string): number {
    return this.#keyEnds.get(pair(hub, key)) ?? Infinity;
  }

  /** The Passports whose confirmed claims have neither expired nor been withdrawn, sorted. */
  owners(hub: string, now: number): string[] {
    const claims = this.#ownerships.get(hub);
    if (!claims) return [];
    const owners = new Set<string>();
    for (const [id, { passport, expiresAt }] of claims) {
      const withdrawn = [hub, passport].some((party) => this.#withdrawn.has(pair(party, id)));
      if (now < expiresAt && !withdrawn) owners.add(passport);
    }
    return [...owners].sort();
  }

  /** Why every hub is stale for good, if that is so. */
  get loss(): string | undefined {
    return this.#loss;
  }

  /** Why a record that this DID signed may be missing here, if that is so. */
  gap(did: string): string | undefined {
    if (this.#loss !== undefined) return this.#loss;
    if (!this.#covers(did)) return `${did} is outside the follower's DID filter`;
    if (this.#missing.has(did)) return `the server dropped a record of ${did} that is not held`;
    return undefined;
  }

  /** Counts a record in, and says whether it is news that should be kept. */
  #admit(did: string, id: string): boolean {
    const key = pair(did, id);
    if (!this.#covers(did) || this.#held.has(key)) return false;
    const missing = this.#missing.get(did);
    if (missing?.delete(id)) this.#missingCount--;
    if (missing?.size === 0) this.#missing.delete(did);
    if (!this.#hasRoom()) return false;
    this.#held.add(key);
    return true;
  }

  /** A "no" is final: what was turned away could have been a revocation. */
  #hasRoom(): boolean {
    if (this.#held.size + this.#missingCount < this.#capacity) return true;
    this.#loss = `the verifier has turned a record away, at its limit of ${this.#capacity} facts`;
    return false;
  }

  #covers(did: string): boolean {
    return this.#filter?.has(did) ?? true;
  }
}
