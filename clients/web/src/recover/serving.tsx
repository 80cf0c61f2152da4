// The choices of a delegation that follows a theft.

import { type Address, type Offer, witnessesOf } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { stolenServers } from "../lib/store";
import type { Facts } from "../sign/gathering";
import { type Chosen, SameCertificate, useTerms } from "../sign/terms";

/** A sheet may list former witnesses too. All are told, and the first four are named again. */
const MAX_WITNESSES = 4;

interface Choices extends Chosen {
  readonly stolen: readonly Address[];
  readonly sameCertificate: boolean;
}

interface Serving {
  /** Throws while a field holds nonsense. */
  readonly read: (recovering: boolean) => Choices;
  readonly fields: ReactNode;
}

/** `typed` are the witnesses on the owner's sheet. */
export function useServing(
  typed: readonly Address[] = [],
): (offer: Offer, facts: Facts) => Serving {
  const termsFor = useTerms();
  const [sameCertificate, setSameCertificate] = useState(false);
  return (offer, facts) => {
    const [newest] = facts.chain.delegations;
    // The sheet may be out of date, so it counts only where no record names a witness.
    const carries = typed.length === 0 || (newest && witnessesOf(newest).length > 0);
    const witnesses = carries ? undefined : typed.slice(0, MAX_WITNESSES);
    const terms = termsFor(offer, facts, { witnesses, urgent: true, announces: true });
    return {
      read: (recovering) => ({
        ...terms.read(),
        stolen: stolenServers(facts.saved, recovering),
        sameCertificate,
      }),
      fields: (
        <>
          {terms.fields}
          {terms.involvesPin && (
            <SameCertificate checked={sameCertificate} onChange={setSameCertificate} />
          )}
        </>
      ),
    };
  };
}
