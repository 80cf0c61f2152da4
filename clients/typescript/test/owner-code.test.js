import assert from "node:assert/strict";
import { createPrivateKey, createPublicKey, hkdfSync } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { inspect } from "node:util";

import { CodeError, completeWord, decodeText, fingerprint } from "hubkey/owner";
import { RecoveryCode, SigningKey } from "hubkey/owner";

import { wordlist } from "../dist/owner/words.js";
import { formatDid } from "../dist/protocol/did.js";
import { CODE, READABLE, UNREADABLE, withWord, WORDS } from "./support/sheets.js";

const VECTORS = new URL("../../../../shared/vectors/bip39-english.json", import.meta.url);
const hubKey = await RecoveryCode.parse(CODE).key("hub");

/** The derivation again, by Node's own HKDF and Ed25519. */
function expectedDid(entropy, info) {
  const seed = Buffer.from(hkdfSync("sha256", entropy, "hubkey/v1", info, 32));
  const key = Buffer.concat([Buffer.from("302e020100300506032b657004220420", "hex"), seed]);
  const secret = createPrivateKey({ key, format: "der", type: "pkcs8" });
  return formatDid(createPublicKey(secret).export({ type: "spki", format: "der" }).subarray(-32));
}

test(
  "BIP-39's vectors derive the keys of their entropy",
  { skip: !existsSync(VECTORS) && "no vectors" },
  async () => {
    const rows = JSON.parse(readFileSync(VECTORS)).english.filter(([hex]) => hex.length === 64);
    assert.equal(rows.length, 8);
    for (const [hex, phrase] of rows) {
      const [code, entropy] = [RecoveryCode.parse(phrase), Buffer.from(hex, "hex")];
      assert.equal(code.exposeWords().join(" "), phrase);
      assert.equal((await code.key("hub")).did, expectedDid(entropy, "hub-owner"));
      assert.equal((await code.key("passport")).did, expectedDid(entropy, "passport"));
    }
  },
);

test("a fingerprint is that of the Rust SDK", () => {
  assert.equal(
    fingerprint(formatDid(new Uint8Array(32).fill(7))),
    "need-height-pattern-hundred-grant-grow-muffin-stay-olive-angle-thunder-surround-rule",
  );
});

test("a code is read as people copy it", () => {
  for (const text of READABLE)
    assert.deepEqual(RecoveryCode.parse(text).exposeWords(), WORDS, text);
});

test("an incomplete, misspelt or ambiguous code is refused with its cause", () => {
  for (const [text, cause] of UNREADABLE) {
    const names = (error) => error instanceof CodeError && error.message.includes(cause);
    assert.throws(() => RecoveryCode.parse(text), names, cause);
  }
});

test("a slip is placed, also where the checksum misses it", async () => {
  const read = (text) => RecoveryCode.parseFor(text, "hub", hubKey.did);
  assert.deepEqual((await read(CODE)).exposeWords(), WORDS);
  const passes = (text) => {
    try {
      return text !== CODE && RecoveryCode.parse(text);
    } catch {
      return false;
    }
  };
  const lucky = wordlist.map((word) => withWord(2, word)).find(passes);
  await assert.rejects(read(lucky), { positions: [2] });
  await assert.rejects(read(WORDS.with(0, WORDS[3]).with(3, WORDS[0]).join(" ")), {
    message: "words 1 and 4 are swapped",
  });
  await assert.rejects(RecoveryCode.parseFor(CODE, "passport", hubKey.did), /this code derives/);
});

test("files are decoded from every Unicode encoding", () => {
  const utf32 = (text) => Buffer.from(Uint32Array.from(text, (c) => c.codePointAt(0)).buffer);
  for (const text of [" zoë 🔑\r\n", "\ufeff zoë 🔑\r\n"]) {
    const utf16 = () => Buffer.from(text, "utf16le");
    for (const bytes of [
      Buffer.from(text),
      utf16(),
      utf16().swap16(),
      utf32(text),
      utf32(text).swap32(),
    ]) {
      assert.equal(decodeText(bytes), "zoë 🔑");
    }
  }
});

test("a Markdown fence is dropped", () => {
  assert.equal(decodeText(Buffer.from("```json\r\n{}\r\n```\r\n")), "{}");
});

test("words are completed, and checked by position", () => {
  assert.deepEqual(completeWord(" ZO"), ["zone", "zoo"]);
  assert.deepEqual(completeWord(""), []);
  const code = RecoveryCode.parse(CODE);
  assert.ok(code.hasWord(1, " LEGE "));
  assert.ok(!code.hasWord(2, "legend") && !code.hasWord(1, "leg") && !code.hasWord(25, ""));
});

test("a code shows nothing when logged, and derives nothing once wiped", async () => {
  const code = RecoveryCode.generate();
  assert.notDeepEqual(code.exposeWords(), RecoveryCode.generate().exposeWords());
  assert.equal(JSON.stringify(code) + inspect(code), "{}RecoveryCode {}");
  await assert.rejects(code.key("hub-owner"), /the kind must be/);
  code.wipe();
  await assert.rejects(code.key("hub"), /wiped/);
});

test("a key cannot be exported, and is restored only under its own DID", async () => {
  await assert.rejects(crypto.subtle.exportKey("pkcs8", hubKey.cryptoKey), /not extractable/);
  const other = await RecoveryCode.generate().key("hub");
  assert.equal((await SigningKey.restore(other.did, other.cryptoKey)).did, other.did);
  await assert.rejects(SigningKey.restore(hubKey.did, other.cryptoKey), /not the key of/);
});
