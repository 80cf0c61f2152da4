import { useSyncExternalStore } from "react";

function subscribe(onChange: () => void): () => void {
  window.addEventListener("hashchange", onChange);
  return () => window.removeEventListener("hashchange", onChange);
}

/** The parts of `#/manage/keys`. A fragment needs no help from the host, and is never sent to it. */
export function useRoute(): string[] {
  const hash = useSyncExternalStore(
    subscribe,
    () => window.location.hash,
    () => "",
  );
  return hash.split("/").slice(1);
}

export function go(path: string): void {
  window.location.hash = `#/${path}`;
}
