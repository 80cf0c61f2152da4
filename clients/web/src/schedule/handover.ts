// A signed schedule on its way to the witnesses. It is in memory alone, unless the owner saves it.

import { type Address, type Bundle, scheduleOf, witnessesOf } from "hubkey/owner";
import { type Delegation, ScheduleWitnessState } from "hubkey/proto";
import { useCallback, useState } from "react";

import { saveFile } from "../lib/files";
import { useLeaveGuard, useLoad } from "../lib/hooks";
import { isAt, type Server } from "../lib/server";

const HOLDING = [
  ScheduleWitnessState.RELEASING,
  ScheduleWitnessState.BEHIND,
  ScheduleWitnessState.AHEAD,
];

/** By URL, what each witness said to this page: no error, if it holds the schedule. */
export type Deposits = ReadonlyMap<string, Error | undefined>;

export interface Handover {
  readonly entry: Delegation;
  readonly witnesses: number;
  readonly holding: number;
  /** Those that this page could not give it to, and that the server does not see holding it. */
  readonly lacking: readonly { witness: Address; error: Error }[];
  /** This page could give it to none. */
  readonly undelivered: boolean;
  /** The server uses it. Known only while a witness lacks it. */
  readonly inUse: boolean;
  readonly fileName: string;
  readonly saved: boolean;
  readonly save: () => void;
}

/** Undefined for a bundle that begins no schedule. */
export function useHandover(
  bundle: Bundle,
  server: Server | undefined,
  deposits: Deposits,
): Handover | undefined {
  const [saved, setSaved] = useState(false);
  const [entry] = bundle.records.flatMap(({ statement }) =>
    "delegatedTo" in statement && scheduleOf(statement) ? [statement] : [],
  );
  const named = entry ? witnessesOf(entry) : [];
  const failed = named.flatMap((witness) => {
    const error = deposits.get(witness.url);
    return error ? [{ witness, error }] : [];
  });
  // The server sees what the `hubkey` command has delivered.
  const watched = failed.length > 0 ? server : undefined;
  const look = useCallback(async () => watched?.client.rpc.hub.getStatus({}), [watched]);
  const { value: status } = useLoad(look, watched && 2000);
  const inUse = status?.certificate?.delegation?.delegatedTo === entry?.delegatedTo;
  const seen = inUse ? (status?.schedule?.witnesses ?? []) : [];
  const lacking = failed.filter(
    ({ witness }) =>
      !seen.some(({ endpoint, state }) => isAt(endpoint?.url, witness) && HOLDING.includes(state)),
  );
  useLeaveGuard(!saved && (lacking.length > 0 || deposits.size < named.length));
  if (!entry) return undefined;

  const fileName = `hubkey-${entry.delegatedTo.slice(-8)}.schedule`;
  return {
    entry,
    witnesses: named.length,
    holding: deposits.size - lacking.length,
    lacking,
    undelivered: failed.length === named.length,
    inUse,
    fileName,
    saved,
    save() {
      saveFile(fileName, bundle.toScheduleJson() ?? "", "application/octet-stream");
      setSaved(true);
    },
  };
}
