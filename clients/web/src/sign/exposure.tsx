import { type Chain, witnessesOf } from "hubkey/owner";
import type { ReactNode } from "react";

import { date, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { Notice } from "../ui/status";

/** A notice also ends delegations that this page never saw, which most likely last this long. */
const USUAL_LIFETIME = 30 * 86_400;

/** Says that a signature alone stops no thief, for as long as a stolen key may be unexpired. */
export function Exposure({ chain }: { chain: Chain }): ReactNode {
  const now = seconds(useClock());
  const stolen = chain.delegations.filter(
    (one) => now < one.expiresAt && chain.stateOf(one, now) === "compromised",
  );
  const notice = chain.notice?.statement;
  const recent = notice && "issuedAt" in notice && now < Number(notice.issuedAt) + USUAL_LIFETIME;
  if (stolen.length === 0 && !recent) return null;
  const end = Math.max(...stolen.map(({ expiresAt }) => Number(expiresAt)));
  const witnessed = stolen.length > 0 && stolen.every((one) => witnessesOf(one).length > 0);
  return (
    <Notice tone="warn">
      <p>
        <strong>Verifiers accept the thief until they hear</strong> that the stolen key has ended,
        or until its delegation expires.
        {stolen.length > 0 && ` The last one known here expires on ${date(end)}.`}
      </p>
      <p>
        {witnessed
          ? "Those that ask your witnesses hear once the witnesses have confirmed. Send the bundle to all others."
          : "The thief may hold a delegation that names no witness, so send the bundle to everyone who verifies your hub."}
      </p>
    </Notice>
  );
}
