// The BIP-39 English list, as people type it.

import { wordlist } from "@scure/bip39/wordlists/english.js";

export { wordlist };

export const CODE_WORDS = 24;
/** No two listed words share their first four letters. */
const STEM = 4;

let byPrefix: Map<string, number> | undefined;

/** The list's position of a word, or of the only word that starts with these four or more letters. */
export function wordIndex(word: string): number | undefined {
  byPrefix ??= new Map(wordlist.flatMap((listed, at) => prefixes(listed).map((one) => [one, at])));
  return byPrefix.get(word);
}

function prefixes(word: string): string[] {
  return word.length > STEM ? [word, ...prefixes(word.slice(0, -1))] : [word];
}

/** The listed words that start with what has been typed, in the list's order. */
export function completeWord(typed: string): string[] {
  const start = typed.trim().toLowerCase();
  return start === "" ? [] : wordlist.filter((listed) => listed.startsWith(start));
}

/** Up to three listed words that a misspelt one may stand for, the likeliest first. */
export function nearWords(word: string): string[] {
  if (word.length >= 20) return [];
  const stem = word.slice(0, STEM);
  return wordlist
    .map((listed) => ({ listed, edits: edits(word, listed), sameStem: listed.startsWith(stem) }))
    .filter(({ edits, sameStem }) => edits <= 2 || sameStem)
    .sort((one, other) => one.edits - other.edits || Number(other.sameStem) - Number(one.sameStem))
    .slice(0, 3)
    .map(({ listed }) => listed);
}

/** The optimal string alignment distance, in which two swapped neighbours are one edit. */
function edits(one: string, other: string): number {
  const table: number[][] = [];
  const cost = (i: number, j: number): number => table[i]?.[j] ?? Infinity;
  for (let i = 0; i <= one.length; i++) {
    const row = [i];
    table.push(row);
    for (let j = 1; j <= other.length; j++) {
      const swapped = one[i - 1] === other[j - 2] && one[i - 2] === other[j - 1];
      const replace = cost(i - 1, j - 1) + Number(one[i - 1] !== other[j - 1]);
      const swap = swapped ? cost(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(cost(i - 1, j) + 1, cost(i, j - 1) + 1, replace, swap));
    }
  }
  return cost(one.length, other.length);
}
