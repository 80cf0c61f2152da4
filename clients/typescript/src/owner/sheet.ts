// Finds the 24 words in text that a person has copied, by the same rules as the Rust SDK.
//
// The layout alone picks the reading. Trying several against the checksum would multiply the
// chance that a wrong code passes it.

import { CodeError } from "./errors.js";
import { FINGERPRINT_WORDS } from "./fingerprint.js";
import { CODE_WORDS, wordIndex } from "./words.js";

/** Far more than a sheet has, and few enough to try every range of lines. */
const MAX_LINES = 300;

interface Line {
  readonly words: string[];
  readonly numbers: number[];
  /** How many of the words are listed. */
  readonly known: number;
  /** It is marked as a heading or a remark, or a blank line sets it apart. */
  apart: boolean;
}

/**
 * The 24 words of a copied code, in order and in lower case, with their spelling unchecked.
 *
 * @throws CodeError if the text does not hold exactly one list of 24.
 */
export function findWords(text: string): string[] {
  const plain = text.normalize("NFKD").replace(/\p{M}|\u00ad|\u200c|\u200d|\u2060/gu, "");
  const lines = readLines(plain.toLowerCase());
  if (lines.length > MAX_LINES) throw new CodeError("this is far too long for a recovery code");
  const list = findList(lines);
  if (!list) throw new CodeError(miscount(lines));
  return inOrder(list);
}

function readLines(text: string): Line[] {
  // "Word 1: …" labels, told by their number from a code that holds the word "word".
  const labelled = text.split("word").length > CODE_WORDS;
  const lines: Line[] = [];
  for (const raw of text.split(/\r\n|[\n\r\u2028\u0085]/)) {
    const colon = raw.indexOf(": ");
    const titled = !labelled && colon > 0 && /\p{Alphabetic}/u.test(raw.charAt(colon - 1));
    for (const part of titled ? [raw.slice(0, colon + 1), raw.slice(colon + 2)] : [raw]) {
      const line = readLine(part.trim(), labelled);
      if (line.words.length > 0 || line.numbers.length > 0) lines.push(line);
      else if (lines[0] && lines.length === 1) lines[0].apart = true;
    }
  }
  return lines;
}

function readLine(text: string, labelled: boolean): Line {
  const words: string[] = [];
  const numbers: number[] = [];
  const chunks = text.split(/\s+/).filter((chunk) => !chunk.includes("did:key:"));
  // A spreadsheet can write the number 7 as 7.0.
  const cells = chunks
    .flatMap((chunk) => chunk.split(/[,;]/))
    .map((cell) => cell.replace(/(\.0)+$/, ""));
  for (const token of cells.flatMap((cell) => cell.split(/[^\p{Alphabetic}\p{N}]/u))) {
    const word = token.replace(/^[0-9]+/, "");
    if (word !== token) {
      numbers.push(parseInt(token, 10));
      if (labelled && words.at(-1) === "word") words.pop();
    }
    if (word !== "") words.push(word);
  }
  const known = words.filter((word) => wordIndex(word) !== undefined).length;
  return { words, numbers, known, apart: text.startsWith("#") || text.endsWith(":") };
}

/** The lines that hold exactly 24 words, with nothing but titles and remarks around them. */
function findList(lines: readonly Line[]): Line[] | undefined {
  let best: { rank: number; start: number; end: number; first: Line; last: Line } | undefined;
  for (const [start, first] of lines.entries()) {
    let [words, numbers, known] = [0, 0, 0];
    for (const [offset, last] of lines.slice(start).entries()) {
      words += last.words.length;
      numbers += last.numbers.length;
      known += last.known;
      // The most listed words win; then a number for each word; then no numbers at all.
      const rank = known * 4 + Number(numbers === CODE_WORDS) * 2 + Number(numbers === 0);
      if (words === CODE_WORDS && rank >= (best?.rank ?? 0)) {
        best = { rank, start, end: start + offset + 1, first, last };
      }
    }
  }
  if (!best) return undefined;
  const { start, end, first, last } = best;
  const [before, after] = [lines[start - 1], lines[end]];
  const runsOn =
    (before !== undefined &&
      continues(before, first) &&
      before.words.length === first.words.length) ||
    (after !== undefined && continues(after, last));
  const outside = [...lines.slice(0, start), ...lines.slice(end)].filter(isAllListed);
  const secondCode = outside.flatMap((line) => line.words).length >= CODE_WORDS / 2;
  return runsOn || secondCode ? undefined : lines.slice(start, end);
}

function isAllListed(line: Line): boolean {
  return line.known === line.words.length;
}

/** Whether a line reads as more of its neighbour's list, rather than as a title or a remark. */
function continues(line: Line, neighbour: Line): boolean {
  const numberedAlike = (line.numbers.length === 0) === (neighbour.numbers.length === 0);
  return !line.apart && line.words.length > 0 && isAllListed(line) && numberedAlike;
}

function inOrder(list: readonly Line[]): string[] {
  const words = list.flatMap((line) => line.words);
  const numbers = list.flatMap((line) => line.numbers);
  const ascending = numbers.every((number, at) => number >= (numbers[at - 1] ?? 0));
  // Numbers that only count rows, or none at all.
  if (numbers.length < CODE_WORDS && ascending) return words;
  const gap = missing(numbers);
  if (numbers.length !== CODE_WORDS || gap !== undefined) {
    const fault = gap ?? "some are there twice";
    throw new CodeError(`the words' numbers must run from 1 to ${CODE_WORDS}, and ${fault}`);
  }
  return words
    .map((word, at) => ({ word, number: numbers[at] ?? 0 }))
    .sort((one, other) => one.number - other.number)
    .map(({ word }) => word);
}

function missing(numbers: readonly number[]): string | undefined {
  const first = numbers.includes(0) ? 0 : 1;
  for (let number = first; number < first + CODE_WORDS; number++) {
    if (!numbers.includes(number)) return `number ${number} is missing`;
  }
  return undefined;
}

function miscount(lines: readonly Line[]): string {
  const listed = lines.filter((line) => line.known * 2 > line.words.length);
  const count = listed.flatMap((line) => line.words).length;
  const numbers = listed.flatMap((line) => line.numbers);
  const problem = `a recovery code has ${CODE_WORDS} words, and this has ${count}`;
  const gap = missing(numbers);
  if (gap !== undefined && numbers.length > CODE_WORDS / 2) return `${problem}; ${gap}`;
  if (count === FINGERPRINT_WORDS) {
    return `${problem}; ${count} words are a fingerprint, which is no secret`;
  }
  return count === CODE_WORDS ? `${problem}; other text stands between them` : problem;
}
