import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";

import { connect } from "hubkey";
import * as web from "hubkey/web";

import { parseAddress } from "../dist/address.js";

const PIN = "#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8";

test("a bare address is plaintext on loopback and TLS elsewhere", () => {
  for (const [typed, url, host, port] of [
    ["127.0.0.1:7420", "http://127.0.0.1:7420", "127.0.0.1", 7420],
    ["localhost:443", "http://localhost:443", "localhost", 443],
    [" HTTP://LocalHost:1/\n", "http://localhost:1", "localhost", 1],
    ["hub.example", "https://hub.example", "hub.example", 443],
    [`[::1]:7420${PIN}`, "https://[::1]:7420", "::1", 7420],
  ]) {
    const address = parseAddress(typed);
    assert.deepEqual([address.url, address.host, address.port], [url, host, port]);
  }
});

test("unsafe or damaged addresses name their fault", () => {
  for (const [typed, fault] of [
    ["http://hub.example:7420", /loopback only/],
    ["http://localhost.hub.example", /loopback only/],
    ["http://127.0.0.1.hub.example", /loopback only/],
    ["https://hub.example#sha256=AAEC", /whole invite/],
    ["https://hub.example#", /whole invite/],
    [`http://127.0.0.1${PIN}`, /plaintext/],
    ["https://hub.example/rpc", /no path/],
    ["https://hub.example?", /no path/],
    [
      "https://user:secret@hub.example",
      /^TypeError: a server address takes no user name or password$/,
    ],
    ["ftp://hub.example", /scheme/],
    ["", /not a URL/],
  ]) {
    assert.throws(() => parseAddress(typed), fault);
  }
});

test("settings that cannot be honoured are refused, never ignored", () => {
  assert.throws(() => web.connect(`https://127.0.0.1:1${PIN}`), /cannot check the invite's/);
  assert.throws(() => connect("http://127.0.0.1:1", { ca: "x" }), /plaintext/);
  assert.throws(() => connect("https://127.0.0.1:1", { ca: "tls.crt" }), /no PEM certificate/);
  assert.throws(() => connect("127.0.0.1:1", { timeoutMs: NaN }), /timeoutMs/);
});

test("a token shows in no error and no debug output", () => {
  assert.throws(
    () => connect("127.0.0.1:1", { token: "secret\nmore" }),
    (error) => /token/.test(error.message) && !inspect(error).includes("secret"),
  );
  const client = connect("127.0.0.1:1", { token: "secret" });
  assert.doesNotMatch(inspect(client, { depth: null, showHidden: true }), /secret/);
});
