import { LONGEST_TIMER_MS, wholeNumber } from "../settings.js";

export const DEFAULT_PATIENCE_MS = 10_000;

/** How long to wait for a server. */
export interface Patience {
  /** For one step, however many calls that takes; 10 seconds by default. */
  readonly patienceMs?: number;
  /** Ends the wait early. */
  readonly signal?: AbortSignal;
}

export function deadline({ patienceMs = DEFAULT_PATIENCE_MS, signal }: Patience): AbortSignal {
  const controller = new AbortController();
  const stop = (why: string) => (): void => {
    controller.abort(new Error(why));
  };
  // Not AbortSignal.any: Node 20 may collect a timeout signal that only it refers to.
  const timer: { unref?: () => void } = setTimeout(
    stop(`no answer came within ${patienceMs / 1000} s`),
    wholeNumber("patienceMs", patienceMs, 1, LONGEST_TIMER_MS),
  );
  timer.unref?.();
  const cancel = stop("the wait was ended");
  if (signal?.aborted) cancel();
  signal?.addEventListener("abort", cancel, { once: true, signal: controller.signal });
  return controller.signal;
}
