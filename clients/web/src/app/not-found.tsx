import type { ReactNode } from "react";

/** Next's own page has inline styles, which the content security policy forbids. */
export default function NotFound(): ReactNode {
  return (
    <main className="page narrow">
      <h1>There is no such page</h1>
      <p>The hubkey console is a single page, at the top of its folder.</p>
    </main>
  );
}
