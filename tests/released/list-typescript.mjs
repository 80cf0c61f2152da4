// Lists the public API of a built package: list-typescript.mjs PACKAGE_FOLDER.
// Types other than classes are listed by their shape wherever they occur, as callers depend on that.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import process from "node:process";

/** @import * as TS from "../../clients/typescript/node_modules/typescript/lib/typescript.js" */

const root = resolve(process.argv[2] ?? ".");
/** @type {typeof TS} */
const ts = createRequire(`${root}/`)("typescript");
/** @type {{ name: string, exports: Record<string, string> }} */
const manifest = JSON.parse(readFileSync(`${root}/package.json`, "utf8"));
const entries = Object.entries(manifest.exports).map(([name, file]) => ({
  name: manifest.name + name.slice(1),
  file: resolve(root, file.replace(/\.js$/, ".d.ts")),
}));
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022 },
);
const checker = program.getTypeChecker();

const exported = entries.flatMap(({ name, file }) => {
  const source = program.getSourceFile(file);
  const module = source && checker.getSymbolAtLocation(source);
  if (!module) throw new Error(`${file} is missing; build the package first`);
  return checker.getExportsOfModule(module).map((symbol) => ({
    path: `${name} ${symbol.name}`,
    symbol: symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
  }));
});

/** The named types that callers get back. These may gain fields, even if they are passed in too. */
const results = new Set();
/** @typedef {"in" | "out"} Flow Whether the caller supplies a value, or receives it. */

/** @param {TS.Symbol} symbol Generated code is not counted, since `buf breaking` guards it. */
function isOwn(symbol) {
  const file = symbol.declarations?.[0]?.getSourceFile().fileName ?? "";
  return file.startsWith(`${root}/dist/`) && !file.includes("/dist/gen/");
}

/**
 * One line for each member of a union, so that a parameter may come to accept more.
 * @param {string} path @param {TS.Type} type @param {Flow} flow @param {TS.Type[]} within
 * @returns {string[]}
 */
function describe(path, type, flow, within) {
  const symbol = type.aliasSymbol ?? type.getSymbol();
  if (within.includes(type)) return [];
  const inside = [...within, type];
  if (symbol && within.length > 0 && symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Enum)) {
    return [`${path} is ${symbol.name}`];
  }
  if (flow === "out" && symbol) results.add(symbol);
  if (type.isUnion()) {
    const members = type.types.filter((it) => !(it.flags & ts.TypeFlags.Undefined));
    return members.flatMap((it) => describe(path + tag(it), it, flow, inside));
  }
  if (type.flags & (ts.TypeFlags.TypeParameter | ts.TypeFlags.Any)) return [];
  if (!(type.flags & ts.TypeFlags.StructuredType)) {
    return [`${path} is ${symbol?.name ?? checker.typeToString(type)}`];
  }
  const isForeign = symbol && !isOwn(symbol) && !symbol.name.startsWith("__");
  if (isForeign || checker.isTupleType(type)) {
    const name = checker.isArrayLikeType(type) ? "a list" : symbol?.name;
    const isContainer = /^(a list|Promise|(Readonly)?(Map|Set)|(Async)?Iterable)$/.test(name ?? "");
    const held = isContainer
      ? checker.getTypeArguments(/** @type {TS.TypeReference} */ (type))
      : [];
    const isWrapper = type.aliasSymbol && /^(Omit|Partial|Pick|Readonly)$/.test(name ?? "");
    if (!isWrapper) {
      const contents = held.flatMap((it, at) => describe(`${path}<${at + 1}>`, it, flow, inside));
      return [`${path} is ${name}`, ...contents];
    }
  }
  const properties = type.getProperties().filter(isPublic);
  const needed = properties.filter((it) => !(it.flags & ts.SymbolFlags.Optional));
  return [
    path,
    ...properties.flatMap((it) => [
      `${path}.${it.name}`,
      ...describe(`${path}.${it.name}`, checker.getTypeOfSymbol(it), flow, inside),
    ]),
    ...(flow === "out" ? needed.map((it) => `${path}.${it.name} is always there`) : []),
    ...(flow === "in" && !results.has(symbol)
      ? needed.map((it) => `${path} requires ${it.name}`)
      : []),
    ...describeCalls(`${path}()`, type.getCallSignatures(), flow, inside),
    ...describeCalls(`${path} new()`, type.getConstructSignatures(), flow, inside),
  ];
}

/** @param {TS.Type} type What tells an object in a union from the others: its first literal. */
function tag(type) {
  if (!(type.flags & ts.TypeFlags.StructuredType)) return "";
  for (const property of type.getProperties().filter(isOwn)) {
    const value = checker.getTypeOfSymbol(property);
    if (value.flags & ts.TypeFlags.Literal) {
      return `{${property.name}: ${checker.typeToString(value)}}`;
    }
  }
  return "";
}

/** @param {TS.Symbol} property */
function isPublic(property) {
  return (
    isOwn(property) && !isPrivate(property.valueDeclaration) && !/^(#|__@)/.test(property.name)
  );
}

/** @param {string} path @param {readonly TS.Signature[]} all @param {Flow} flow @param {TS.Type[]} within */
function describeCalls(path, all, flow, within) {
  const calls = all.filter((call) => !isPrivate(call.declaration));
  const back = flow === "in" ? "out" : "in";
  /** @param {TS.Signature} call @param {number} at */
  const needs = (call, at) => {
    const it = call.parameters[at]?.valueDeclaration;
    return it && ts.isParameter(it) && !it.dotDotDotToken && !checker.isOptionalParameter(it);
  };
  return calls.flatMap((call) => [
    path,
    ...call.parameters.flatMap((parameter, at) => [
      ...describe(`${path} argument ${at + 1}`, checker.getTypeOfSymbol(parameter), back, within),
      ...(flow === "out" && calls.every((it) => needs(it, at))
        ? [`${path} requires argument ${at + 1}`]
        : []),
    ]),
    ...describe(`${path} result`, call.getReturnType(), flow, within),
  ]);
}

/** @param {TS.Declaration | undefined} declaration */
function isPrivate(declaration) {
  return declaration && ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private;
}

/** @param {{ path: string, symbol: TS.Symbol }} it */
function describeExport({ path, symbol }) {
  const isValue = symbol.flags & ts.SymbolFlags.Value;
  const lines = isValue ? [path, `${path} is a value`] : [path];
  // What several entry points export is described under the first.
  if (!isOwn(symbol) || exported.find((it) => it.symbol === symbol)?.path !== path) return lines;
  if (isValue) lines.push(...describe(path, checker.getTypeOfSymbol(symbol), "out", []));
  if (symbol.flags & ts.SymbolFlags.Type) {
    const flow = isValue || results.has(symbol) ? "out" : "in";
    lines.push(...describe(`${path}#`, checker.getDeclaredTypeOfSymbol(symbol), flow, []));
  }
  return lines;
}

// The first pass finds the types that are results.
exported.forEach(describeExport);
process.stdout.write(`${exported.flatMap(describeExport).join("\n")}\n`);
