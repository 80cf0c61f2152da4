const encoder = new TextEncoder();
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;
const LONGEST_QUOTE = 120;

export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text);
}

/** Escapes control, bidirectional and invisible characters, so that text stays text in a log. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u{${(found.codePointAt(0) ?? 0).toString(16)}}`);
}

/** Quotes other people's text for an error: shortened and printable. */
export function quoted(text: string, longest = LONGEST_QUOTE): string {
  const shown = printable(JSON.stringify(text.slice(0, longest)));
  return text.length > longest ? `${shown}…` : shown;
}

/** The message of anything that was thrown. */
export function describe(error: unknown): string {
  return printable(error instanceof Error ? error.message : String(error));
}
