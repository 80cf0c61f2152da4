import { CodeError, completeWord, findWords } from "hubkey/owner";
import { type ClipboardEvent, type KeyboardEvent, type ReactNode, useRef, useState } from "react";

import { readText } from "../lib/files";
import { asError, useTask } from "../lib/hooks";
import { Button, FileButton, PRIVATE } from "../ui/form";
import { Notice, Problem } from "../ui/status";
import { Message } from "../ui/text";

/** A code as a person has given it. */
export interface Entry {
  /** What the boxes show. */
  readonly words: readonly string[];
  /** A whole pasted text or file, until a box is changed. It may have other readings. */
  readonly sheet?: string;
  /** Why the sheet's layout fills no box. */
  readonly unclear?: Error;
}

export const NO_ENTRY: Entry = { words: Array<string>(24).fill("") };

/** The text to read the code from. The boxes are only of use when no word is missing. */
export function entryText({ words, sheet }: Entry): string {
  if (sheet !== undefined) return sheet;
  const empty = words.flatMap((word, at) => (word === "" ? [at + 1] : []));
  if (empty.length === words.length) throw new CodeError("type or paste the 24 words first");
  if (empty.length === 1) throw new CodeError(`word ${empty.join()} is missing`, empty);
  if (empty.length > 1) throw new CodeError(`${empty.length} words are missing`, empty);
  return words.join(" ");
}

function fromSheet(sheet: string): Entry {
  try {
    return { words: findWords(sheet).map(completed), sheet };
  } catch (error) {
    return { ...NO_ENTRY, sheet, unclear: asError(error) };
  }
}

interface WordGridProps {
  legend: string;
  entry: Entry;
  onChange: (entry: Entry) => void;
  /** A CodeError marks the words that it names. */
  error: Error | undefined;
}

/** Takes a code: typed with completion, pasted in any layout, or from a file. */
export function WordGrid({ legend, entry, onChange, error }: WordGridProps): ReactNode {
  const { words, unclear } = entry;
  const grid = useRef<HTMLOListElement>(null);
  const [active, setActive] = useState<number>();
  const reading = useTask();
  const blamed = error instanceof CodeError ? error.positions : [];
  const focus = (at: number): void => grid.current?.querySelectorAll("input")[at]?.focus();

  /** Puts a run of words into the boxes from `at` on. */
  const fill = (at: number, run: readonly string[]): void => {
    reading.clear();
    onChange({ words: words.map((word, index) => run[index - at] ?? word) });
  };
  const accept = (at: number, word: string): void => {
    fill(at, [word]);
    focus(at + 1);
  };

  const take = (at: number, text: string): void => {
    const run = text
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean);
    // Anything with numbers or a title is a whole sheet, whose own layout gives the order.
    if (run.length < words.length && at + run.length <= words.length && /^[a-z\s,]*$/i.test(text)) {
      fill(at, run.map(completed));
      focus(Math.min(at + run.length, words.length - 1));
    } else {
      reading.run(() => onChange(fromSheet(text)));
    }
  };
  const onPaste = (at: number, event: ClipboardEvent): void => {
    event.preventDefault();
    take(at, event.clipboardData.getData("text"));
  };
  const onType = (at: number, text: string): void => {
    const word = text.trim().toLowerCase();
    // Phone keyboards paste, and send spaces, as plain input.
    if (/\s/.test(word)) take(at, text);
    else if (word !== "" && /\s$/.test(text)) accept(at, completed(word));
    else fill(at, [word]);
  };
  const onKey = (at: number, event: KeyboardEvent): void => {
    const word = words[at] ?? "";
    if (event.key === "Backspace" && word === "") {
      event.preventDefault();
      focus(at - 1);
    } else if (event.key === "Enter" && words.includes("")) {
      event.preventDefault();
      accept(at, completed(word));
    }
  };

  return (
    <fieldset className="card stack">
      <legend>{legend}</legend>
      <p className="muted small">
        Type the first four letters of each word and a space, or paste the whole code.
      </p>
      <ol className="words" ref={grid}>
        {words.map((word, at) => (
          <li key={at}>
            <span aria-hidden="true">{at + 1}</span>
            <input
              {...PRIVATE}
              aria-label={`Word ${at + 1}`}
              aria-invalid={blamed.includes(at + 1) || isAstray(word, at === active)}
              enterKeyHint="next"
              value={word}
              onChange={({ target }) => onType(at, target.value)}
              onPaste={(event) => onPaste(at, event)}
              onKeyDown={(event) => onKey(at, event)}
              onFocus={() => setActive(at)}
              onBlur={() => setActive(undefined)}
            />
            {at === active && <Completions typed={word} onPick={(pick) => accept(at, pick)} />}
          </li>
        ))}
      </ol>
      <Problem error={reading.error} />
      {unclear && !error && (
        <Notice tone="warn">
          <Message>{unclear.message}</Message> This page holds the text all the same. Given the DID,
          it tries every other way to read it when you continue.
        </Notice>
      )}
      <div className="actions compact">
        <FileButton
          onFile={(file) => reading.run(async () => onChange(fromSheet(await readText(file))))}
        >
          Read from a file
        </FileButton>
        <Button onClick={() => fill(0, NO_ENTRY.words)}>Clear</Button>
      </div>
    </fieldset>
  );
}

/** As tolerant as the CLI and no more: fewer than four letters are never guessed at. */
function completed(typed: string): string {
  return (typed.length >= 4 ? completeWord(typed)[0] : undefined) ?? typed;
}

function isAstray(word: string, beingTyped: boolean): boolean {
  const matches = completeWord(word);
  return word !== "" && (beingTyped ? matches.length === 0 : matches[0] !== completed(word));
}

function Completions(props: { typed: string; onPick: (word: string) => void }): ReactNode {
  const matches = completeWord(props.typed);
  if (props.typed.length < 2 || matches.length === 0 || matches.join() === props.typed) return null;
  return (
    <div className="completions" role="status" aria-label="Completions">
      {matches.slice(0, 4).map((word) => (
        <Button
          key={word}
          tabIndex={-1}
          // The box keeps the focus, so that this list is still there for the click.
          onMouseDown={(event) => event.preventDefault()}
          onClick={() => props.onPick(word)}
        >
          {word}
        </Button>
      ))}
    </div>
  );
}
