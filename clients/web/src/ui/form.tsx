import { type ComponentProps, type ReactNode, useId, useRef } from "react";

import type { Task } from "../lib/hooks";
import { Problem } from "./status";

/** Keeps a field's text from spelling services, writing aids, autofill and password managers. */
export const PRIVATE = {
  autoComplete: "off",
  autoCorrect: "off",
  autoCapitalize: "none",
  spellCheck: false,
  writingsuggestions: "false",
  "data-1p-ignore": true,
  "data-bwignore": true,
  "data-lpignore": true,
  "data-gramm": false,
} as const;

interface FormProps {
  task: Task;
  /** The main button's label. */
  submit: string;
  onSubmit: () => Promise<void> | void;
  danger?: boolean;
  back?: Back;
  /** More buttons. */
  aside?: ReactNode;
  children?: ReactNode;
}

export interface Back {
  readonly label: string;
  readonly onClick: () => void;
}

export function Form(props: FormProps): ReactNode {
  const { task, submit, onSubmit, danger, back, aside, children } = props;
  return (
    <form
      className="stack"
      autoComplete="off"
      onSubmit={(event) => {
        event.preventDefault();
        task.run(onSubmit);
      }}
    >
      {children}
      <Problem error={task.error} />
      <div className="actions">
        {/* Not `disabled`, which would drop the keyboard's focus. */}
        <button className={danger ? "danger" : "primary"} aria-disabled={task.busy}>
          {task.busy && <span className="spinner" aria-hidden="true" />}
          {submit}
        </button>
        {aside}
        {back && <Button onClick={back.onClick}>{back.label}</Button>}
      </div>
    </form>
  );
}

export function Button(props: ComponentProps<"button">): ReactNode {
  return <button type="button" {...props} />;
}

interface FieldProps extends Omit<ComponentProps<"input">, "onChange" | "value"> {
  label: string;
  hint?: ReactNode;
  value: string;
  onChange: (value: string) => void;
  /** Makes it a box of several lines. */
  rows?: number;
  beside?: ReactNode;
}

/** Every field is private, since a code can be pasted into the wrong one. */
export function Field({ label, hint, onChange, rows, beside, ...input }: FieldProps): ReactNode {
  const id = useId();
  const shared = {
    ...PRIVATE,
    id,
    "aria-describedby": hint ? `${id}-hint` : undefined,
    onChange: (event: { target: { value: string } }) => onChange(event.target.value),
  };
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <div className="control">
        {rows ? (
          <textarea {...shared} rows={rows} value={input.value} />
        ) : (
          <input {...shared} {...input} />
        )}
        {beside}
      </div>
      {hint && (
        <p id={`${id}-hint`} className="muted small">
          {hint}
        </p>
      )}
    </div>
  );
}

interface ChoiceProps {
  label: string;
  hint?: ReactNode;
  checked: boolean;
  onChange: (checked: boolean) => void;
  /** Makes it a radio button of this group. */
  group?: string;
}

export function Choice({ label, hint, checked, onChange, group }: ChoiceProps): ReactNode {
  return (
    <label className="choice">
      <input
        type={group ? "radio" : "checkbox"}
        name={group}
        checked={checked}
        onChange={(event) => onChange(event.target.checked)}
      />
      <span>
        {label}
        {hint && <span className="muted small"> {hint}</span>}
      </span>
    </label>
  );
}

export function FileButton(props: { onFile: (file: File) => void; children: string }): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <Button onClick={() => input.current?.click()}>{props.children}</Button>
      <input
        ref={input}
        type="file"
        hidden
        onChange={({ target }) => {
          const file = target.files?.[0];
          if (file) props.onFile(file);
          target.value = "";
        }}
      />
    </>
  );
}
