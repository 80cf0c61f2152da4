// eslint-disable-next-line no-control-regex -- Editors leave NUL and Ctrl-Z at a file's end.
const PADDING = /[\p{White_Space}\ufeff\u200b\0\x1a]/u;

/**
 * Reads a file as editors and shells save it: UTF-8, UTF-16 or UTF-32, with or without a
 * byte-order mark. Surrounding space or a Markdown fence is dropped, and bytes that are not text
 * become U+FFFD.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  let [start, end] = [0, text.length];
  while (start < end && PADDING.test(text.charAt(start))) start++;
  while (start < end && PADDING.test(text.charAt(end - 1))) end--;
  const trimmed = text.slice(start, end);
  // What was pasted from a chat comes in a Markdown fence.
  return /^```[^\n]*\n(.*)```$/s.exec(trimmed)?.[1]?.trim() ?? trimmed;
}

export const RTF = "this is RTF; save it as plain text";

/** TextEdit and WordPad save RTF by default, also under a name that ends in `.txt`. */
export function isRtf(text: string): boolean {
  return text.trimStart().startsWith("{\\rtf");
}

function decode(bytes: Uint8Array): string {
  const [a, b, c, d] = bytes;
  const littleEndian = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0);
  if (littleEndian && c === 0 && d === 0) return utf32(bytes, true);
  if (a === 0 && b === 0) return utf32(bytes, false);
  if (littleEndian) return new TextDecoder("utf-16le").decode(bytes);
  if (a === 0 || (a === 0xfe && b === 0xff)) return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}

function utf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: bytes.length >> 2 }, (_, at) => {
    const point = view.getUint32(at * 4, littleEndian);
    return String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
  }).join("");
}
