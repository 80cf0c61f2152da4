import { type Address, type Chain, scheduleOf, witnessesOf } from "hubkey/owner";
import type { ReactNode } from "react";

import { date, duration, seconds } from "../lib/format";
import { useClock } from "../lib/hooks";
import { Notice } from "../ui/status";
import { Id } from "../ui/text";

/** A notice also ends delegations that this page never saw, which most likely last this long. */
const USUAL_LIFETIME = 30 * 86_400;

interface ExposureProps {
  chain: Chain;
  /** The witnesses that are known to hold the hub's latest records. */
  told: readonly Address[];
}

/** Says that a signature alone stops no thief, for as long as a stolen key may be unexpired. */
export function Exposure({ chain, told }: ExposureProps): ReactNode {
  const now = seconds(useClock());
  const ended = chain.delegations.filter((one) => chain.stateOf(one, now) === "compromised");
  const scheduled = ended.filter((one) => now < (scheduleOf(one)?.end ?? 0));
  const untold = new Set(scheduled.flatMap(witnessesOf).map(({ url }) => url));
  for (const { url } of told) untold.delete(url);
  const unexpired = ended.filter((one) => now < one.expiresAt);
  const notice = chain.notice?.statement;
  const recent = notice && "issuedAt" in notice && now < Number(notice.issuedAt) + USUAL_LIFETIME;
  if (unexpired.length === 0 && untold.size === 0 && !recent) return null;
  const end = Math.max(...unexpired.map(({ expiresAt }) => Number(expiresAt)));
  const lifetime = Math.max(...scheduled.map((one) => scheduleOf(one)?.lifetime ?? 0));
  const stolen = [...unexpired, ...scheduled];
  const witnessed = stolen.length > 0 && stolen.every((one) => witnessesOf(one).length > 0);
  return (
    <Notice tone="warn">
      <p>
        <strong>Verifiers accept the thief until they hear</strong> that the stolen key has ended,
        or until its delegation expires.
        {unexpired.length > 0 && ` The last one known here expires on ${date(end)}.`}
      </p>
      {untold.size > 0 && (
        <p>
          <strong>The thief’s schedule may still run.</strong> A verifier that hears from nobody
          accepts him until {duration(lifetime)} after every witness has heard. These have not
          confirmed:
          {[...untold].map((url) => (
            <Id key={url}>{url}</Id>
          ))}
        </p>
      )}
      {untold.size === 0 && scheduled.length > 0 && (
        <p>
          Every witness of the thief’s schedule has heard, and publishes no more of it. What they
          had published expires within {duration(lifetime)} of that.
        </p>
      )}
      <p>
        {witnessed
          ? "Verifiers that ask your witnesses hear once the witnesses have confirmed. Send the bundle to all others."
          : "The thief may hold a delegation that names no witness, so send the bundle to everyone who verifies your hub."}
      </p>
    </Notice>
  );
}
