import type { ReactNode } from "react";

import { Icon } from "./icon";
import { Message } from "./text";

export type Tone = "good" | "warn" | "bad" | "plain";

const ICONS = { good: "check", warn: "alert", bad: "alert", plain: "info" } as const;

export function Notice({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={ICONS[tone]} />
      <div>{children}</div>
    </div>
  );
}

export function Problem(props: { error: Error | undefined; onRetry?: () => void }): ReactNode {
  const { error, onRetry } = props;
  if (!error) return null;
  return (
    <Notice tone="bad">
      <Message>{error.message}</Message>{" "}
      {onRetry && (
        <button type="button" className="link" onClick={onRetry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

export function Warnings({ texts }: { texts: readonly string[] }): ReactNode {
  return texts.map((text, at) => (
    <Notice key={at} tone="warn">
      <Message>{text}</Message>
    </Notice>
  ));
}

export function Waiting({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="waiting" role="status">
      <span className="spinner" aria-hidden="true" />
      {children}
    </p>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}
