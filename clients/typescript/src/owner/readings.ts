// Every way in which a text could hold a code. Only a known DID can tell which is right: the
// checksum passes one wrong reading in 256.

import { CODE_WORDS, wordIndex } from "./words.js";

/** A table's row may have this many listed words, such as `"index": 1, "word": "legend"`. */
const MAX_STRIDE = 4;
/** Dates and page numbers give a few numbers a second word, and each doubles the readings. */
const MAX_NUMBERED = 1024;

/** Lists of 24 positions in the word list, from text in lower case. */
export function* readings(text: string): Generator<number[]> {
  // JSON and shells spell a line break as a backslash and a letter.
  const lines = text.split(/[\n\r\u2028\u0085]|\\[nr]/).map((line) => line.replaceAll("\\t", " "));
  const rows = lines.map((line): string[] => line.match(/\p{Alphabetic}+|[0-9]+/gu) ?? []);
  const listedRows = rows.map((row) => row.flatMap((token) => wordIndex(token) ?? []));
  const listed = listedRows.flat();

  for (const run of runs(listed, 1)) {
    yield run;
    for (let height = 2; height <= CODE_WORDS / 2; height++) yield downColumns(run, height);
  }
  for (let stride = 2; stride <= MAX_STRIDE; stride++) yield* runs(listed, stride);
  const firsts = listedRows.flatMap((row) => row.slice(0, 1));
  yield* runs(firsts, 1);
  yield* numbered(rows.flat());
  // The number may follow its word.
  yield* numbered(rows.flat().reverse());
}

/** Words that were written down columns of this height and read along the rows, put in order. */
export function downColumns<T>(byRows: readonly T[], height: number): T[] {
  const places = [...byRows.keys()].sort((one, other) => (one % height) - (other % height));
  const ordered = [...byRows];
  for (const [at, word] of byRows.entries()) ordered[places[at] ?? at] = word;
  return ordered;
}

function* runs(listed: readonly number[], stride: number): Generator<number[]> {
  const span = (CODE_WORDS - 1) * stride + 1;
  for (let start = 0; start + span <= listed.length; start++) {
    yield listed.slice(start, start + span).filter((_, at) => at % stride === 0);
  }
}

/** Takes each word from after its number, wherever that stands. */
function* numbered(tokens: readonly string[]): Generator<number[]> {
  const options = Array.from({ length: CODE_WORDS + 1 }, () => new Set<number>());
  for (const [at, token] of tokens.entries()) {
    const index = wordIndex(tokens[at + 1] ?? "");
    if (index !== undefined) options[Number(token)]?.add(index);
  }
  for (const first of [1, 0]) {
    const choices = options.slice(first, first + CODE_WORDS);
    if (choices.reduce((count, { size }) => count * Math.max(size, 1), 1) > MAX_NUMBERED) continue;
    yield* choices.reduce<number[][]>(
      (begun, choice) => begun.flatMap((list) => [...choice].map((index) => [...list, index])),
      [[]],
    );
  }
}
