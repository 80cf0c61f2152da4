// Fails if the modules under a folder import each other in a circle. Imports of types count.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

import ts from "typescript";

const ENDINGS = [".ts", ".tsx", "/index.ts", "/index.tsx"];
const root = process.argv[2] ?? "src";
const cleared = new Set<string>();

for (const name of readdirSync(root, { recursive: true, encoding: "utf8" })) {
  if (/\.tsx?$/.test(name)) visit(join(root, name), []);
}

function visit(file: string, path: readonly string[]): void {
  if (cleared.has(file)) return;
  if (path.includes(file)) {
    console.error(`import cycle: ${[...path.slice(path.indexOf(file)), file].join(" -> ")}`);
    process.exitCode = 1;
    return;
  }
  for (const { fileName } of ts.preProcessFile(readFileSync(file, "utf8")).importedFiles) {
    if (!fileName.startsWith(".")) continue;
    const stem = join(dirname(file), fileName.replace(/\.js$/, ""));
    const found = ENDINGS.map((ending) => stem + ending).find(existsSync);
    if (found) visit(found, [...path, file]);
  }
  cleared.add(file);
}
