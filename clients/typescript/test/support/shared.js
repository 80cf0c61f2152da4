// The files of tests/conformance that the owner's tools in every language are tested against.

import { readFileSync } from "node:fs";

export const sharedFile = (name) =>
  readFileSync(new URL(`../../../../tests/conformance/${name}`, import.meta.url), "utf8");

export const sharedCases = (name) => sharedFile(name).trim().split("\n").map(JSON.parse);
