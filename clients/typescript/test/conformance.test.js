import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { test } from "node:test";

const shared = (name) =>
  readFileSync(new URL(`../../../tests/conformance/${name}`, import.meta.url));
const filter = fileURLToPath(new URL("../build/tools/conformance.js", import.meta.url));

for (const [platform, flags] of [
  ["Node's crypto", []],
  ["WebCrypto", ["--conditions=browser"]],
]) {
  test(`every conformance case gets its verdicts with ${platform}`, () => {
    const names = shared("names.txt").toString().split("\n");
    const named = (verdicts) => `${verdicts}`.split("\n").map((line, i) => `${names[i]}: ${line}`);
    const input = shared("cases.jsonl");
    const verdicts = execFileSync(process.execPath, [...flags, filter], { input });
    assert.deepEqual(named(verdicts), named(shared("expected.txt")));
  });
}
