// Fails if modules under the given folders import each other in a circle, even for types alone.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

import typescript from "typescript";

/** @param {string} file @returns {string[]} */
function importsOf(file) {
  return typescript
    .preProcessFile(readFileSync(file, "utf8"))
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, "")))
    .flatMap((stem) => [".ts", ".tsx", "/index.ts", "/index.tsx"].map((end) => stem + end))
    .filter(existsSync);
}

/** @type {Set<string>} */
const visited = new Set();

/** @param {string} file @param {string[]} importers */
function visit(file, importers) {
  if (importers.includes(file)) {
    const circle = [...importers.slice(importers.indexOf(file)), file];
    console.error(`error: import cycle: ${circle.join(" -> ")}`);
    process.exitCode = 1;
  } else if (!visited.has(file)) {
    visited.add(file);
    for (const imported of importsOf(file)) visit(imported, [...importers, file]);
  }
}

for (const folder of process.argv.slice(2)) {
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (/\.tsx?$/.test(name)) visit(join(folder, name), []);
  }
}
