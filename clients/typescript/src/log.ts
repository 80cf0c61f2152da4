// The library's few log lines. They go to the console, which every runtime has.

/** Option names can come from data, so what is remembered has a bound. */
const MAX_WARNINGS = 100;
const warned = new Set<string>();

export function log(text: string): void {
  console.warn(`hubkey: ${text}`);
}

export function warnOnce(text: string): void {
  if (warned.has(text) || warned.size >= MAX_WARNINGS) return;
  warned.add(text);
  log(text);
}
