// One recovery code, in the ways that people copy it. The console's tests give these to the CLI too.

export const CODE =
  "legend object task hand tank drum chicken fatal umbrella enemy rocket relax " +
  "news wild install guess fuel wink fiscal route suspect stage version repeat";
export const WORDS = CODE.split(" ");

const each = (separator, form) => WORDS.map((word, at) => form(word, at + 1)).join(separator);
const lines = WORDS.join("\n");
const range = (length) => [...Array(length).keys()];

function columns(count) {
  const height = 24 / count;
  const cell = (at) => `${String(at + 1).padStart(2)}. ${WORDS[at].padEnd(10)}`;
  const row = (top) => range(count).map((column) => cell(top + column * height));
  return range(height)
    .map((top) => row(top).join(""))
    .join("\n");
}

const rows = (label) =>
  range(4)
    .map((row) => label(row) + WORDS.slice(row * 6, row * 6 + 6).join(" "))
    .join("\n");

export const withWord = (position, other) => WORDS.with(position - 1, other).join(" ");

export const READABLE = [
  CODE.toUpperCase(),
  `\ufeff\n\t ${WORDS.join(" \u00a0 ")} \r\n`,
  JSON.stringify(WORDS),
  each(";", (word) => `“${word}”`),
  each("-", (word) => word.slice(0, 4)),
  each("\r\n", (word, n) => `${n}) ${word}`),
  each("\r", (word, n) => `#${String(n).padStart(2, "0")}: ${word}`),
  each(" ", (word, n) => `${n}${word}`),
  each("\n", (word, n) => `Word ${n}: ${word}`),
  each("\n", (word, n) => `${n}.\n${word}`),
  each("\n", (word, n) => `${n - 1},${word}`),
  each("\n", (word) => `• ${word}`),
  each("\n", (word, n) => `${n}.0;${word}`),
  columns(2),
  columns(4),
  rows((row) => `${row + 1}. `),
  rows((row) => `${row * 6 + 1}-${row * 6 + 6}: `),
  `${each("\t", (_, n) => n)}\n${WORDS.join("\t")}`,
  `Recovery code: ${CODE}`,
  `Secret code\n${lines}`,
  `Secret\n\n${lines}`,
  `24 words\n${columns(3)}`,
  `number,word\n${each("\n", (word, n) => `${n},${word}`)}`,
  `Hub 2, 2030-01-31\ndid:key:z6Mk\n\n${columns(4)}\nKeep this in a safe place!`,
  CODE.replaceAll("a", "ａ").replaceAll("o", "o\u00ad"),
];

/** Each with a part of the error that it must give. */
export const UNREADABLE = [
  [WORDS.slice(1).join(" "), "this has 23"],
  [`${CODE} zoo`, "this has 25"],
  [`zoo\n${lines}`, "this has 25"],
  [`${lines}\nzoo`, "this has 25"],
  [`${CODE}\n\nSecond code:\n${CODE}`, "this has 50"],
  [columns(4).replace("19.", ""), "number 19 is missing"],
  [columns(4).replace("19.", "18."), "number 19 is missing"],
  [WORDS.slice(0, 13).join("-"), "13 words are a fingerprint"],
  [withWord(7, "chikcen"), "word 7 is not in the word list (perhaps: chicken"],
  [withWord(3, "tas"), "word 3 is not in the word list"],
  [columns(4).replace("umbrella", "qqqqqq"), "word 9 is not in the word list"],
  [withWord(5, "zoo"), "checksum fails"],
  ["qqq ".repeat(24), "not the words of a recovery code"],
  ["x\n".repeat(1000), "too long"],
];
