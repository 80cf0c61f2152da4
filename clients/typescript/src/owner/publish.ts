import { Code, ConnectError } from "@connectrpc/connect";

import type { Client } from "../client.js";
import { RevocationKind } from "../proto.js";
import { printable } from "../text.js";
import { serialOf, type SignedRecord } from "./chain.js";

/** Keeps a call of the largest records under the limit of 4 MiB. */
export const BATCH = 200;
const DEFERRAL_PAUSE_MS = 500;

export const isNotice = ({ statement }: SignedRecord): boolean =>
  statement.$typeName === "hubkey.v1.CompromiseNotice";

export const endsKeys = (record: SignedRecord): boolean =>
  isNotice(record) || record.statement.$typeName === "hubkey.v1.Revocation";

export const isRetirement = ({ statement }: SignedRecord): boolean =>
  statement.$typeName === "hubkey.v1.Revocation" && statement.kind === RevocationKind.RETIRED;

/** Sends until the server has stored or refused each record, or the signal ends the wait. */
export async function publish(
  { rpc }: Client,
  records: readonly SignedRecord[],
  signal: AbortSignal,
): Promise<void> {
  // A rate limit lets the first through, so notices lead and other endings follow.
  const rank = (one: SignedRecord): number =>
    (endsKeys(one) ? 0 : 2) + Number(serialOf(one.statement) === 0);
  const queue = records.toSorted((one, other) => rank(one) - rank(other));
  let refusal: string | undefined;
  while (queue.length > 0) {
    const batch = queue.splice(0, BATCH);
    let deferred = batch;
    try {
      const request = { records: batch.map(({ envelope }) => envelope) };
      const { results } = await rpc.record.publish(request, { signal });
      if (results.length !== batch.length) {
        throw new ConnectError("the server did not answer for each record", Code.Internal);
      }
      deferred = batch.filter((_, at) => results[at]?.deferred);
      refusal ??= results.find((result) => !result.stored && !result.deferred)?.detail;
    } catch (error) {
      if (!(error instanceof ConnectError && error.code === Code.ResourceExhausted)) throw error;
    }
    if (deferred.length > 0) {
      queue.unshift(...deferred);
      await new Promise((resolve) => setTimeout(resolve, DEFERRAL_PAUSE_MS));
      signal.throwIfAborted();
    }
  }
  if (refusal !== undefined) {
    throw new ConnectError(`it refused a record: ${printable(refusal)}`, Code.FailedPrecondition);
  }
}
