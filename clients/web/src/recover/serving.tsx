// The choices of a delegation that follows a theft.

import { type Address, type Offer, witnessesOf } from "hubkey/owner";
import { type ReactNode, useState } from "react";

import { stolenServers } from "../lib/store";
import type { Facts } from "../sign/gathering";
import { involvesPin, readTerms, SameCertificate, TermsFields, USUAL_TERMS } from "../sign/terms";

/** A sheet may list former witnesses too. All are told, and the first four are named again. */
const MAX_WITNESSES = 4;

interface Choices extends ReturnType<typeof readTerms> {
  readonly witnesses: readonly Address[] | undefined;
  readonly stolen: readonly Address[];
  readonly sameCertificate: boolean;
}

interface Serving {
  /** Throws while a field holds nonsense. */
  readonly read: (facts: Facts, recovering: boolean) => Choices;
  readonly fields: (offer: Offer) => ReactNode;
}

/** `typed` are the witnesses on the owner's sheet. */
export function useServing(typed: readonly Address[] = []): Serving {
  const [terms, setTerms] = useState(USUAL_TERMS);
  const [sameCertificate, setSameCertificate] = useState(false);
  return {
    read(
      {
        chain: {
          delegations: [newest],
        },
        saved,
      },
      recovering,
    ) {
      // The sheet may be out of date, so it counts only where no record names a witness.
      const carries = typed.length === 0 || (newest && witnessesOf(newest).length > 0);
      const stolen = stolenServers(saved, recovering);
      return {
        ...readTerms(terms),
        witnesses: carries ? undefined : typed.slice(0, MAX_WITNESSES),
        stolen,
        sameCertificate,
      };
    },
    fields: (offer) => (
      <>
        <TermsFields terms={terms} onChange={setTerms} announces />
        {involvesPin(offer, terms) && (
          <SameCertificate checked={sameCertificate} onChange={setSameCertificate} />
        )}
      </>
    ),
  };
}
