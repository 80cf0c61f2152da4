/** The last second of the year 9999, which is the protocol's limit too. */
const MAX_TIME = 253_402_300_799;
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
/** Each unit serves from two of it on, so that rounding is never off by much. */
const UNITS = [
  ["day", 86_400],
  ["hour", 3_600],
  ["minute", 60],
] as const;

export const seconds = (milliseconds: number): number => Math.floor(milliseconds / 1000);

/** Unix seconds, which a server may have made up, in this device's zone. */
export function date(time: bigint | number): string {
  return time > 0 && time <= MAX_TIME ? DATE.format(Number(time) * 1000) : "an unknown time";
}

/** A refusal's detail names times in Unix seconds, as in "expired at 1900000000; the time is …". */
export function withDates(text: string): string {
  return text.replace(/(?<=\b(?:at|dated|time is) )\d{10}\b/g, (time) => date(Number(time)));
}

export function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

export function count(number: number, noun: string): string {
  const ending = noun.endsWith("s") ? "es" : "s";
  return `${number} ${noun}${number === 1 ? "" : ending}`;
}

export function duration(length: number): string {
  const [unit, size] = UNITS.find(([, size]) => length >= 2 * size) ?? ["second", 1];
  return count(Math.round(length / size), unit);
}

export function ago(time: bigint, now: number): string {
  const age = now - Number(time);
  return age < 10 ? "just now" : `${duration(age)} ago`;
}

/** An error's text, which the libraries start in lower case, as a sentence. */
export function sentence(text: string): string {
  const start = /^(did:|https?:|hubkey)/.test(text)
    ? text
    : text.replace(/^./, (c) => c.toUpperCase());
  return /[.?!]$/.test(start) ? start : `${start}.`;
}
