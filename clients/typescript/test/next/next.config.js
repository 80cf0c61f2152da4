import { fileURLToPath } from "node:url";

// Whoever starts the app holds its standard input open for as long as it should run.
if (process.env.INTEROP_FLAGS) process.stdin.on("end", () => process.exit()).resume();

export default {
  turbopack: { root: fileURLToPath(new URL("../..", import.meta.url)) },
  // Otherwise Next.js answers a trailing slash with a redirect, which no proof follows.
  skipTrailingSlashRedirect: true,
};
