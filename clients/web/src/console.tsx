"use client";

import type { SigningKey } from "hubkey/owner";
import { type ReactNode, useEffect, useState } from "react";

import { Create } from "./create/create";
import { Home } from "./home";
import { useLoad } from "./lib/hooks";
import { useRoute } from "./lib/route";
import type { Server } from "./lib/server";
import { SessionContext } from "./lib/session";
import { Manage } from "./manage/manage";
import { Recover } from "./recover/recover";
import { Notice, Waiting } from "./ui/status";

const SECTIONS = [
  { path: "create", label: "Create", Screen: Create },
  { path: "manage", label: "Manage", Screen: Manage },
  { path: "recover", label: "Recover", Screen: Recover },
];

/** One page, so that keys and tokens can live in memory alone. */
export function Console(): ReactNode {
  const [section] = useRoute();
  const [server, setServer] = useState<Server>();
  const [key, setKey] = useState<SigningKey>();
  const fitness = useLoad(checkBrowser);
  const { Screen } = SECTIONS.find(({ path }) => path === section) ?? { Screen: Home };
  useEffect(ignoreDroppedFiles, []);

  return (
    <SessionContext value={{ server, setServer, key, setKey }}>
      <header className="masthead">
        <a className="brand" href="#/">
          <img src="icon.svg" alt="" width={28} height={28} />
          hubkey
        </a>
        <nav aria-label="Console">
          {SECTIONS.map(({ path, label }) => (
            <a key={path} href={`#/${path}`} aria-current={path === section ? "page" : undefined}>
              {label}
            </a>
          ))}
        </nav>
      </header>
      <main>
        {fitness.value ? (
          <Screen />
        ) : (
          <div className="page narrow">
            <h1>hubkey console</h1>
            <noscript>It makes and uses keys in your browser, so it needs JavaScript.</noscript>
            {fitness.error ? (
              <Notice tone="bad">{fitness.error.message}</Notice>
            ) : (
              <Waiting>Starting…</Waiting>
            )}
          </div>
        )}
      </main>
    </SessionContext>
  );
}

async function checkBrowser(): Promise<true> {
  // A policy inside a page cannot forbid framing, and a static host may send no header that does.
  if (window.top !== window.self) {
    throw new Error("The console does not run inside another page. Open it in a tab of its own.");
  }
  if (!window.isSecureContext) {
    throw new Error("Serve the console over https, or from this machine: it needs WebCrypto.");
  }
  try {
    await crypto.subtle.generateKey("Ed25519", false, ["sign"]);
  } catch (cause) {
    throw new Error("This browser cannot make Ed25519 signatures. Use a newer one.", { cause });
  }
  return true;
}

/** A browser opens a file that is dropped on a page, which would lose the step in progress. */
function ignoreDroppedFiles(): () => void {
  const stop = new AbortController();
  const ignore = (event: DragEvent): void => {
    if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
  };
  window.addEventListener("dragover", ignore, stop);
  window.addEventListener("drop", ignore, stop);
  return () => stop.abort();
}
