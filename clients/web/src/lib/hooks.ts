import { useCallback, useEffect, useState } from "react";

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

export interface Task {
  readonly run: (work: () => Promise<void> | void) => void;
  readonly busy: boolean;
  readonly error: Error | undefined;
  readonly clear: () => void;
}

/** Work that a person starts, one at a time. */
export function useTask(): Task {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const run = (work: () => Promise<void> | void): void => {
    if (state.busy) return;
    setState({ busy: true });
    Promise.resolve()
      .then(work)
      .then(
        () => setState({ busy: false }),
        (error: unknown) => setState({ busy: false, error: asError(error) }),
      );
  };
  const clear = (): void => setState(({ busy }) => ({ busy }));
  return { run, busy: state.busy, error: state.error, clear };
}

export interface Loaded<T> {
  /** The last that came. It stays when a later load fails. */
  readonly value: T | undefined;
  readonly error: Error | undefined;
  readonly reload: () => void;
}

/** Loads now, whenever `load` changes, and again each time that `everyMs` have passed. */
export function useLoad<T>(load: () => Promise<T>, everyMs?: number): Loaded<T> {
  const [state, setState] = useState<{ value?: T; error?: Error }>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    const once = async (): Promise<void> => {
      try {
        const value = await load();
        if (wanted) setState({ value });
      } catch (error) {
        if (wanted) setState(({ value }) => ({ value, error: asError(error) }));
      }
      if (wanted && everyMs) timer = window.setTimeout(() => void once(), everyMs);
    };
    void once();
    return () => {
      wanted = false;
      window.clearTimeout(timer);
    };
  }, [load, everyMs, round]);
  const reload = useCallback(() => {
    setState(({ value }) => ({ value }));
    setRound((last) => last + 1);
  }, []);
  return { value: state.value, error: state.error, reload };
}

/** The clock in milliseconds, at most a few seconds old. */
export function useClock(): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = window.setInterval(() => setNow(Date.now()), 2000);
    return () => window.clearInterval(timer);
  }, []);
  return now;
}

/** Has the browser ask before it closes or reloads the page. */
export function useLeaveGuard(active: boolean): void {
  useEffect(() => {
    if (!active) return;
    const ask = (event: BeforeUnloadEvent): void => event.preventDefault();
    window.addEventListener("beforeunload", ask);
    return () => window.removeEventListener("beforeunload", ask);
  }, [active]);
}
