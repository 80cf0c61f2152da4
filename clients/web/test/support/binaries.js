// Finds hubkeyd and the CLI. `npm test` runs this first, so that a missing one costs no build.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

function binary(name, variable) {
  const built = fileURLToPath(new URL(`../../../../target/debug/${name}`, import.meta.url));
  const file = process.env[variable] || built;
  // A bare name is looked up on PATH.
  if (!file.includes("/")) return file;
  if (existsSync(file)) return resolve(file);
  console.error(
    `error: the tests need ${name}, and there is none at ${file}. ` +
      `Run \`cargo build\` in the repository's root, or name the program in ${variable}.`,
  );
  process.exit(1);
}

process.env.HUBKEYD_BIN = binary("hubkeyd", "HUBKEYD_BIN");
export const CLI = binary("hubkey", "HUBKEY_CLI_BIN");
