// Finds the 24 words in text that a person has copied.
//
// The layout alone picks the reading. Trying several against the checksum would multiply the
// chance that a wrong code passes it.

import { isRtf, RTF } from "./decode.js";
import { CodeError } from "./errors.js";
import { FINGERPRINT_WORDS } from "./fingerprint.js";
import { downColumns } from "./readings.js";
import { CODE_WORDS, wordIndex } from "./words.js";

/** Far more than a sheet has, and few enough to try every range of lines. */
const MAX_LINES = 300;

/** As much as the CLI reads of a file with a secret. */
const MAX_TEXT = 64 << 10;
const TOO_LONG = "this is far too long for a recovery code";
// eslint-disable-next-line no-control-regex -- A saved terminal session has these.
const TERMINAL_CODES = /\x1b\[[0-9;?]*[A-Za-z]/g;
const LINE_BREAK = /\r\n|[\n\r\u2028\u0085]/;

/** What the layout of a text says. */
export interface Sheet {
  readonly words: string[];
  /** The other order, if the words stand in a grid and have no numbers. */
  readonly byColumns?: string[];
}

interface Line {
  /** Counted from 1. */
  readonly at: number;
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
  return readSheet(plainText(text)).words;
}

/** In lower case, and without accents, colours or invisible characters. */
export function plainText(text: string): string {
  if (text.length > MAX_TEXT) throw new CodeError(TOO_LONG);
  return text
    .replace(TERMINAL_CODES, "")
    .normalize("NFKD")
    .replace(/\p{M}|\u00ad|\u200c|\u200d|\u2060/gu, "")
    .toLowerCase();
}

export function readSheet(text: string): Sheet {
  if (isRtf(text)) throw new CodeError(RTF);
  // "witness" is a listed word, and an invite may hold more.
  const plain = text.replace(/witness:\s*https:\/\/\S+/g, "");
  try {
    return byLines(readLines(plain));
  } catch (error) {
    const words = byNumbers(plain) ?? inOneField(plain);
    if (!words) throw error;
    return { words };
  }
}

function byLines(lines: readonly Line[]): Sheet {
  if (lines.length > MAX_LINES) throw new CodeError(TOO_LONG);
  const list = findList(lines);
  if (!list) throw new CodeError(miscount(lines));
  const words = inOrder(list);
  const { length: height } = list;
  // Columns fill from the left, so only the last can be short.
  const isGrid = list.every(
    (line, row) =>
      line.numbers.length === 0 && line.words.length === Math.ceil((CODE_WORDS - row) / height),
  );
  return { words, byColumns: isGrid ? downColumns(words, height) : undefined };
}

/** The word after each of the numbers 1 to 24, whatever else the text holds, if each has one. */
function byNumbers(text: string): string[] | undefined {
  const found = new Map<number, string>();
  // Neither a number inside a DID or a time, nor the day in "3 March 2026".
  const pairs = /(?<![\w:/-])(\d\d?)[.):,;"]*[ \t"]*([a-z]+)(?!\w|,? \d{4})/g;
  for (const [, digits, word = ""] of text.matchAll(pairs)) {
    const held = found.get(Number(digits));
    if (held === undefined || !isListed(held)) found.set(Number(digits), word);
    else if (isListed(word)) return undefined;
  }
  const runsOn = [0, CODE_WORDS + 1].some((number) => isListed(found.get(number) ?? ""));
  const words = Array.from({ length: CODE_WORDS }, (_, at) => found.get(at + 1) ?? []).flat();
  return words.length === CODE_WORDS && !runsOn ? words : undefined;
}

/** The only run of 24 words between punctuation on one line, as in CSV, JSON or `NAME="…"`. */
function inOneField(text: string): string[] | undefined {
  const fields = text.split(/[^\p{Alphabetic} \t]/u).map((field) => field.trim().split(/\s+/));
  const [only, second] = fields.filter(
    (words) => words.filter(isListed).length > FINGERPRINT_WORDS,
  );
  return only?.length === CODE_WORDS && !second ? only : undefined;
}

function isListed(word: string): boolean {
  return wordIndex(word) !== undefined;
}

function readLines(text: string): Line[] {
  // "Word 1: …" labels, told by their number from a code that holds the word "word".
  const labelled = text.split("word").length > CODE_WORDS;
  const lines: Line[] = [];
  for (const [index, raw] of text.split(LINE_BREAK).entries()) {
    const colon = raw.indexOf(": ");
    const titled = !labelled && colon > 0 && /\p{Alphabetic}/u.test(raw.charAt(colon - 1));
    for (const part of titled ? [raw.slice(0, colon + 1), raw.slice(colon + 2)] : [raw]) {
      const line = readLine(part.trim(), index + 1, labelled);
      if (line.words.length > 0 || line.numbers.length > 0) lines.push(line);
      else if (lines[0] && lines.length === 1) lines[0].apart = true;
    }
  }
  return lines;
}

function readLine(text: string, at: number, labelled: boolean): Line {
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
  const known = words.filter(isListed).length;
  return { at, words, numbers, known, apart: text.startsWith("#") || text.endsWith(":") };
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
  const [first, last] = [listed[0]?.at, listed.at(-1)?.at];
  const place =
    first === last ? `line ${String(first)}` : `lines ${String(first)} to ${String(last)}`;
  const found = count === 0 ? "0" : `${count} on ${place}`;
  const problem = `a recovery code has ${CODE_WORDS} words, and this has ${found}`;
  const gap = missing(numbers);
  if (gap !== undefined && numbers.length > CODE_WORDS / 2) return `${problem}; ${gap}`;
  if (count === FINGERPRINT_WORDS) {
    return `${problem}; ${count} words are a fingerprint, which is no secret`;
  }
  return count === CODE_WORDS ? `${problem}; other text stands between them` : problem;
}
