// Looks for a recovery code, and the keys that it derives, wherever the browser could leave them.

import { hkdfSync } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

import { mnemonicToEntropy } from "@scure/bip39";
import { wordlist } from "@scure/bip39/wordlists/english.js";

/** Bytes as text that `includes` can search. Dropping NULs makes UTF-16 searchable too. */
const searchable = (bytes) => Buffer.from(bytes).toString("latin1").replaceAll("\0", "");

function spellings(bytes) {
  // Base64 spells bytes in three ways, by where they start within a group.
  const shifted = [0, 1, 2].map((skip) => bytes.subarray(skip, skip + 30));
  const base64 = shifted.flatMap((part) => [part.toString("base64"), part.toString("base64url")]);
  const hex = bytes.toString("hex");
  return [searchable(bytes), hex, hex.toUpperCase(), [...bytes].join(","), ...base64];
}

/** Whether a secret of at least 32 bytes occurs, in any spelling. */
export function holds(haystack, secret) {
  const text = searchable(haystack);
  return spellings(secret).some((spelling) => text.includes(spelling));
}

/** Which secrets of a code occur in some bytes: "words", "entropy", "hub-owner" or "passport". */
export function secretsIn(haystack, words) {
  const text = searchable(haystack);
  const entropy = Buffer.from(mnemonicToEntropy(words.join(" "), wordlist));
  const seed = (info) => Buffer.from(hkdfSync("sha256", entropy, "hubkey/v1", info, 32));
  const secrets = { entropy, "hub-owner": seed("hub-owner"), passport: seed("passport") };
  const found = Object.keys(secrets).filter((name) =>
    spellings(secrets[name]).some((spelling) => text.includes(spelling)),
  );
  const runs = words.slice(2).map((_, at) => words.slice(at, at + 3).join("[^a-z]{0,16}"));
  return new RegExp(runs.join("|"), "i").test(text) ? ["words", ...found] : found;
}

export function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile());
  return Buffer.concat(files.map(({ parentPath, name }) => readFileSync(join(parentPath, name))));
}

/** Runs in the page: all that its origin has stored, with a key's bytes if they can be had. */
export async function dumpStorage() {
  const result = (request) =>
    new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });
  const flatten = async (value) => {
    if (value instanceof CryptoKey) {
      const exported = await crypto.subtle.exportKey("jwk", value).catch(() => "unexportable");
      return `CryptoKey ${JSON.stringify(exported)}`;
    }
    if (value instanceof Blob) return flatten(await value.arrayBuffer());
    if (value instanceof ArrayBuffer) return new Uint8Array(value).join();
    if (ArrayBuffer.isView(value)) return flatten(value.buffer);
    if (value === null || typeof value !== "object") return String(value);
    const parts = Symbol.iterator in value ? [...value] : Object.entries(value);
    return (await Promise.all(parts.map(flatten))).join(" ");
  };

  const held = [{ ...localStorage }, { ...sessionStorage }, document.cookie, window.name];
  held.push(history.state, location.href);
  for (const { name } of await indexedDB.databases()) {
    const database = await result(indexedDB.open(name));
    for (const table of database.objectStoreNames) {
      const store = database.transaction(table).objectStore(table);
      held.push(await Promise.all([result(store.getAllKeys()), result(store.getAll())]));
    }
    database.close();
  }
  for (const name of await caches.keys()) {
    for (const response of await (await caches.open(name)).matchAll()) {
      held.push(await response.blob());
    }
  }
  return flatten(held);
}
