// Finds a bundle or a proof in what a mail program, a chat or a word processor made of it.
// Signatures are checked afterwards, so no guess made here can get a wrong record accepted.

import { primitives } from "#primitives";
import { BinaryReader } from "@bufbuild/protobuf/wire";

import { InvalidError } from "../protocol/invalid.js";
import { isRtf, RTF } from "./decode.js";

/** Space, invisible characters and a reply's quote marks. No bundle or proof needs any of them. */
const FILLER = /[\p{White_Space}\p{Cf}>]/gu;
const BUNDLE_START = /\{"(?:records|payload|payloadType|payload_type|signatures)":/g;
const JSON_TOKEN = /[{}[\]:,]|"(?:[\w+/=.:#-]+|\\\/|\\u\w{4})*("|$)?|null/y;
const PROOF_PREFIX = "hk1.";
/** A mail thread has a few, and trying each of a million would take hours. */
const MAX_STARTS = 100;

/** A text without its filler, which still knows where its lines were. */
class Squeezed {
  readonly text: string;
  /** For each line of the original, the offset in `text` after it. */
  readonly #ends: number[] = [];

  constructor(original: string) {
    // Quoted-printable spells "=" as "=3D", and ends a broken line with "=".
    const encoded = original.includes("=3D") || original.includes(PROOF_PREFIX);
    let text = "";
    for (const line of original.split(/\r\n|[\n\r\u2028\u0085]/)) {
      const decoded = encoded ? line.replace(/=$|=(?:20|09|C2=A0)/g, "") : line;
      text += decoded
        .replaceAll("=3D", "=")
        .replace(FILLER, "")
        .replace(/[“”„‟«»″]/g, '"');
      this.#ends.push(text.length);
    }
    this.text = text;
  }

  /** An error that names the line, and never quotes it: the wrong file may be a recovery code. */
  fault(offset: number, cause: string): InvalidError {
    const line = this.#ends.findIndex((end) => end > Math.min(offset, this.text.length - 1));
    return new InvalidError(`line ${line + 1}: ${cause}`);
  }

  /** What `read` finds at the matches of `start`. A reply may quote it again, but no other. */
  only(noun: string, start: RegExp, read: (at: number) => string): string | undefined {
    let found: string | undefined;
    let [end, tries] = [0, 0];
    for (const { index } of this.text.matchAll(start)) {
      if (index < end) continue;
      if (++tries > MAX_STARTS) throw this.fault(index, `the file holds too many ${noun}s`);
      const one = read(index);
      if (found !== undefined && one !== found) {
        throw this.fault(index, `a second ${noun} starts here; save each in a file of its own`);
      }
      found = one;
      end = index + one.length;
    }
    return found;
  }
}

/** The JSON of the one bundle or envelope in a text, or undefined if it has none. */
export function findBundle(
  original: string,
  isBundle: (json: string) => boolean,
): string | undefined {
  if (isRtf(original)) throw new InvalidError(RTF);
  const squeezed = new Squeezed(original);
  return squeezed.only("bundle", BUNDLE_START, (start) => {
    const json = readObject(squeezed, start);
    // An envelope inside a request, or inside a bundle that has lost its start.
    if (/^[,\]}]/.test(squeezed.text.slice(start + json.length))) {
      throw squeezed.fault(start, "this record is part of something that is not a whole bundle");
    }
    if (!isBundle(json)) throw squeezed.fault(start, "the bundle that starts here is damaged");
    return json;
  });
}

function readObject(squeezed: Squeezed, start: number): string {
  const { text } = squeezed;
  let [at, depth, afterValue] = [start, 0, false];
  do {
    JSON_TOKEN.lastIndex = at;
    const [token, closingQuote] = JSON_TOKEN.exec(text) ?? [];
    if (at === text.length || closingQuote === "") {
      throw squeezed.fault(text.length, "the bundle is cut short");
    }
    if (token === undefined || (token.startsWith('"') && closingQuote === undefined)) {
      const cause = "the bundle is cut short here, or other text has got into it";
      throw squeezed.fault(at + (token?.length ?? 0), cause);
    }
    if (afterValue !== ":,]}".includes(token) && !"]}".includes(token)) {
      throw squeezed.fault(at, "a part of the bundle is missing before this");
    }
    depth += Number("{[".includes(token)) - Number("]}".includes(token));
    afterValue = !"{[:,".includes(token);
    at += token.length;
  } while (depth > 0);
  return text.slice(start, at);
}

/** The one proof in a text, as its sender spelt it, or undefined if it has none. */
export function findProof(original: string): string | undefined {
  if (isRtf(original)) throw new InvalidError(RTF);
  const squeezed = new Squeezed(original);
  // Every proof's first byte is the tag of its message, which base64 spells with a "C".
  return squeezed.only("proof", /hk1\.C[g-v][\w-]{40}/g, (start) => {
    const from = start + PROOF_PREFIX.length;
    const [digits = ""] = /^[\w-]*/.exec(squeezed.text.slice(from)) ?? [];
    const length = proofLength(digits);
    if (length > digits.length) {
      const cause = "the proof is cut short here, or other text has got into it";
      throw squeezed.fault(from + digits.length, cause);
    }
    return PROOF_PREFIX + digits.slice(0, length);
  });
}

/** "Sent from a phone" is base64url too, so only a proof's own two lengths tell where it ends. */
function proofLength(digits: string): number {
  const padded = digits.padEnd(Math.ceil(digits.length / 4) * 4, "A");
  const reader = new BinaryReader(primitives.fromBase64url(padded) ?? new Uint8Array());
  try {
    for (let field = 0; field < 2; field++) reader.skip(reader.tag()[1]);
  } catch {
    return Infinity;
  }
  return Math.ceil((reader.pos * 4) / 3);
}
