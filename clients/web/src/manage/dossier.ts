import { Chain, learn } from "hubkey/owner";
import { type GetEvidenceResponse, SubjectKind } from "hubkey/proto";

import { ask, type Server } from "../lib/server";

/** All that the server knows of one DID. */
export interface Dossier {
  readonly chain: Chain;
  /** The server's word. */
  readonly evidence: GetEvidenceResponse;
}

export function loadDossier(server: Server, did: string): Promise<Dossier> {
  return ask(server, async (client) => {
    const [{ chain, failures }, evidence] = await Promise.all([
      learn(new Chain(did), [client]),
      client.rpc.trust.getEvidence({ did }),
    ]);
    if (failures[0]) throw failures[0];
    return { chain, evidence };
  });
}

/** A DID does not say what it is, so it counts as a hub unless it was decided on as a Passport. */
export function isPassport({ decisions }: GetEvidenceResponse): boolean {
  return decisions.length > 0 && decisions.every(({ kind }) => kind === SubjectKind.PASSPORT);
}
