import type { SigningKey } from "hubkey/owner";
import { createContext, use } from "react";

import type { Server } from "./server";

/** What lives in memory until the tab is closed or reloaded. */
interface Session {
  readonly server: Server | undefined;
  readonly setServer: (server: Server | undefined) => void;
  readonly key: SigningKey | undefined;
  readonly setKey: (key: SigningKey | undefined) => void;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error("there is no session outside the console");
  return session;
}
