// Telling a server that a thief may hold from the one that the hub has now.

import type { Address } from "../address.js";
import { type Chain, serialOf } from "./chain.js";
import { addressesOf, hasSamePin, isSameAddress } from "./endpoint.js";
import { UnsafeError } from "./errors.js";

/** Whether the hub's current announcement names this address, or its pin. */
export function isAnnounced(chain: Chain, server: Address): boolean {
  return addressesOf(chain.endpoints).some(
    (announced) => isSameAddress(announced, server) || hasSamePin(announced, server),
  );
}

/**
 * Whether a device must forget the server that it remembers, and treat its pin as stolen.
 * `noticeSerial` is the chain's at the time when the server was remembered.
 */
export function mayBeStolen(chain: Chain, server: Address, noticeSerial: number): boolean {
  // A closure has yet to be sent to that server, and no key can be delegated after it.
  return noticeSerial < chain.noticeSerial && !chain.closed && !isAnnounced(chain, server);
}

/** What the owner's device knows of certificates, beside the chain. */
export interface Certificates {
  /** Servers that this device has forgotten as stolen, or is recovering from. */
  readonly stolen?: readonly Address[];
  /** Accepts an old pin: the host was reset, and keeps a certificate of the owner's own. */
  readonly sameCertificate?: boolean;
}

/**
 * Refuses places that the thief can answer for, since the TLS key went with the server. With
 * `sameCertificate` it gives a warning instead.
 */
export function checkPins(
  chain: Chain,
  places: readonly Address[],
  { stolen = [], sameCertificate }: Certificates,
  recovering: boolean,
): string[] {
  const voided = chain.records.flatMap(({ statement }) =>
    "endpoints" in statement && (recovering || serialOf(statement) <= chain.noticeSerial)
      ? addressesOf(statement.endpoints)
      : [],
  );
  const current = recovering ? [] : addressesOf(chain.endpoints);
  const suspect = places.find((place) => {
    const has = (other: Address): boolean => hasSamePin(place, other);
    return [...voided, ...stolen].some(has) && !current.some(has);
  });
  if (!suspect) return [];
  const problem = `${suspect.url} has the old server's TLS pin, whose key the thief holds`;
  if (sameCertificate === true) return [`${problem}; replace that certificate as soon as you can`];
  throw new UnsafeError(
    `${problem}; use a new server or the invite printed after \`hubkeyd reset\`, or confirm that ` +
      "the reset host keeps a certificate of your own",
  );
}
