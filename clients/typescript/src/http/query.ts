// Next.js rewrites a query before any route sees it, so signers send the bound one in a header too.

import { targetOfBytes, targetOfUrl } from "./binding.js";

const QUERY_HEADER = "Hubkey-Query";
/** A longer copy could take a request over a server's limit on headers. */
const MAX_QUERY_BYTES = 2_048;

/** Sets or removes the header for a request that is being signed. */
export function noteQuery(headers: Headers, url: string): void {
  const query = /\?(.*)/.exec(targetOfUrl(url))?.[1];
  // In a browser, one more header would fail a CORS preflight that allows only the proof's.
  const inBrowser = "isSecureContext" in globalThis && "origin" in globalThis;
  if (query && query.length <= MAX_QUERY_BYTES && !inBrowser) headers.set(QUERY_HEADER, query);
  else headers.delete(QUERY_HEADER);
}

/**
 * The URL to check and to give the handler: with the header's query if Next.js makes exactly this
 * URL's of it, and otherwise unchanged. The header needs no trust, since the proof must bind it.
 */
export function restoreQuery(headers: Headers, url: string): string {
  const query = headers.get(QUERY_HEADER);
  if (!query || targetOfBytes(`/?${query}`) !== `/?${query}`) return url;
  const restored = new URL(url);
  if (restored.search.slice(1) !== asNextRewrites(query)) return url;
  restored.search = `?${query}`;
  return restored.href;
}

/** Next.js gathers the values in an object, which orders the names, and encodes that as a form. */
function asNextRewrites(query: string): string {
  const values = Object.create(null) as Record<string, string[]>;
  for (const [name, value] of new URLSearchParams(`?${query}`)) (values[name] ??= []).push(value);
  const pairs = Object.entries(values).flatMap(([name, all]) => all.map((value) => [name, value]));
  return new URLSearchParams(pairs).toString();
}
