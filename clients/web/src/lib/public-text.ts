import { completeWord } from "hubkey/owner";

/** Ordinary prose never has this many listed words in a row. */
const SUSPECT_RUN = 12;

/** Guards text that will leave the device against a code that was pasted into the wrong field. */
export function publicText(text: string): string {
  let run = 0;
  for (const word of text.toLowerCase().match(/[a-z]+/g) ?? []) {
    const listed = completeWord(word);
    run = listed.includes(word) || (word.length >= 4 && listed.length > 0) ? run + 1 : 0;
    if (run >= SUSPECT_RUN) {
      throw new Error("that text looks like a recovery code, which must never leave this device");
    }
  }
  return text.trim();
}
