import assert from "node:assert/strict";
import { request as httpRequest } from "node:http";
import { describe, test } from "node:test";

import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { guardExpress, guardFetch, guardHono, signHttp, signRequest } from "hubkey";
import serverless from "serverless-http";

import { captureLog, eventually } from "./support/check.js";
import { forAudience, hub, newVerifier, proofFor, serve, signer } from "./support/http.js";
import { sha256 } from "./support/hub.js";

test("the signed bytes are those of docs/http.md", async () => {
  const echo = { sign: async (body, { purpose }) => ({ proof: `${purpose}|${body}` }) };
  for (const [url, target] of [
    ["/a%2fb/%7e?x=1+2&y=%c3%a9", "/a%2Fb/%7E?x=1+2&y=%C3%A9"],
    ["/café?q='a b'&r=[1]", "/caf%C3%A9?q=%27a%20b%27&r=%5B1%5D"],
    ["/100%?", "/100%25"],
    ["//a//b/?x=?", "//a//b/?x=?"],
    ["https://a.test:8?x#y", "/?x"],
    [new URL("https://a.test"), "/"],
    ["/%%41%4\n\\😀", "/%25%41%254%0A%5C%F0%9F%98%80"],
    ["/...?/../", "/...?/../"],
  ]) {
    const lines = `hubkey-http-v1\nPUT\n${target}\n${sha256("hi").toString("hex")}`;
    const signed = await signHttp(echo, { method: "PUT", url, body: "hi" }, forAudience);
    assert.equal(signed, `hubkey-http-v1|${lines}`);
  }
});

test("a signer refuses what receivers could read differently", async () => {
  for (const url of ["/a/../b", "/.", "/a/%2e%2E?x", "http://a.test/.%2e/"]) {
    await assert.rejects(proofFor("GET", url), /\. or \.\. segment/);
  }
  await assert.rejects(proofFor("GET", "orders"), /starts with \//);
  await assert.rejects(proofFor("GET\n/a", "/"), /not an HTTP method/);
});

test("a signed request keeps its headers, and takes its proof on no redirect", async (t) => {
  const { port } = await serve(t, (request, response) => {
    response.writeHead(307, { Location: "/next" }).end(request.headers["content-type"]);
  });
  const request = new Request(`http://127.0.0.1:${port}`, { method: "POST", body: new FormData() });
  const response = await fetch(await signRequest(signer, request, forAudience));
  assert.equal(response.status, 307);
  assert.equal(await response.text(), request.headers.get("Content-Type"));
});

/** Each answers an accepted request with its sender and the body that the handler read. */
const FRAMEWORKS = {
  Express: (verifier, options) =>
    express().use(guardExpress(verifier, options), (request, response) => {
      let body = "";
      request.on("data", (chunk) => (body += chunk));
      request.on("end", () => response.end(`${response.locals.hubkey?.hubDid} ${body}`));
    }),
  Hono: (verifier, options) => {
    const app = new Hono().use(guardHono(verifier, options));
    app.all("*", async (c) => c.text(`${c.get("hubkey")?.hubDid} ${await c.req.text()}`));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
  "a Fetch handler": (verifier, options) => {
    const handler = async (request, sender) =>
      new Response(`${sender?.hubDid} ${await request.text()}`);
    return getRequestListener(guardFetch(verifier, options, handler), {
      overrideGlobalObjects: false,
    });
  },
};

for (const [name, guarded] of Object.entries(FRAMEWORKS)) {
  describe(name, () => {
    test("accepts what fetch sends, however it spells the URL", async (t) => {
      const { port } = await serve(t, guarded(newVerifier(), {}));
      const long = `/${"é".repeat(10_000)}`;
      for (const path of ["", "/a%2fb/%7e?x=1+2", "/café?q='a b'#c", "/100%?", "//a/../b", long]) {
        for (const init of [{}, { method: "post", body: "hi" }]) {
          const request = new Request(`http://127.0.0.1:${port}${path}`, init);
          const response = await fetch(await signRequest(signer, request, forAudience));
          assert.equal(await response.text(), `${hub.did} ${init.body ?? ""}`);
        }
      }
    });

    test("refuses any change, and the second copy", async (t) => {
      const rejected = [];
      const onReject = (error) => rejected.push(error.reasonName);
      const { send } = await serve(t, guarded(newVerifier(), { onReject }));
      const proof = await proofFor("POST", "/a%2Fb?x=1&y=+", "hi");
      for (const [method, path, body] of [
        ["PUT", "/a%2Fb?x=1&y=+", "hi"],
        ["POST", "/a/b?x=1&y=+", "hi"],
        ["POST", "/%61%2Fb?x=1&y=+", "hi"],
        ["POST", "/a%2Fb?y=+&x=1", "hi"],
        ["POST", "/a%2Fb?x=1&y=%20", "hi"],
        ["POST", "/a%2Fb?x=1&y=+", "ho"],
      ]) {
        assert.equal(await send(method, path, proof, body), "401 REASON_BODY_MISMATCH");
      }
      const again = (proofs) => send("POST", "/a%2fb?x=1&y=+", proofs, "hi");
      assert.equal(await again(undefined), "401 REASON_MALFORMED");
      assert.equal(await again([proof, proof]), "401 REASON_MALFORMED");
      assert.equal(await again(proof), `200 ${hub.did} hi`);
      assert.equal(await again(proof), "401 REASON_REPLAYED");
      assert.deepEqual([rejected.length, rejected.at(-1)], [9, "REASON_REPLAYED"]);
    });

    test("passes its expectations on to the verifier", async (t) => {
      for (const [options, reason] of [
        [{ audience: "another" }, "WRONG_AUDIENCE"],
        [{ expectedHub: hub.key.did }, "WRONG_HUB"],
        [{ expectedHubs: [hub.key.did] }, "WRONG_HUB"],
        [{ expectedHub: hub.did, blockedHubs: [hub.did] }, "BLOCKED"],
        [{ requiredPrivileges: ["admin"] }, "MISSING_PRIVILEGE"],
        [{ ownerPassport: hub.key.did }, "OWNERSHIP_UNPROVEN"],
      ]) {
        const { sendSigned } = await serve(t, guarded(newVerifier(), options));
        assert.equal(await sendSigned("GET", "/"), `401 REASON_${reason}`);
      }
    });

    test("exempts exact paths, and nothing like them", async (t) => {
      const { send } = await serve(t, guarded(newVerifier(), { exemptPaths: ["/health"] }));
      assert.equal(await send("POST", "/health?x=1", undefined, "hi"), "200 undefined hi");
      for (const path of [
        "/health/",
        "/healthy",
        "/%68ealth",
        "/Health",
        "/health/../a",
        "/a?/health",
      ]) {
        assert.equal(await send("GET", path), "401 REASON_MALFORMED", path);
      }
      assert.throws(() => guarded(newVerifier(), { exemptPaths: ["/a/*"] }), /exact path/);
      assert.throws(() => guarded(newVerifier(), { exemptPaths: "/health" }), /not a list/);
    });

    test("tells the receiver what it bound", async (t) => {
      const details = [];
      const onReject = (error) => details.push(error.detail);
      const { send } = await serve(t, guarded(newVerifier(), { onReject }));
      await send("PUT", "/orders?a=%0a", await proofFor("PUT", "/api/orders?a=%0a"));
      assert.match(details[0], /SHA-256 .*\(method "PUT", target "\/orders\?a=%0A"\)$/);
    });

    test("bounds the body at 1 MiB, with a length or in chunks", async (t) => {
      const { sendSigned } = await serve(t, guarded(newVerifier(), {}));
      const full = "x".repeat(1 << 20);
      for (const [body, answer] of [
        [[""], `200 ${hub.did} `],
        [full, `200 ${hub.did} ${full}`],
        [[full.slice(1), "x"], `200 ${hub.did} ${full}`],
        [`${full}x`, "413 BODY_TOO_LARGE"],
        [[full, "x"], "413 BODY_TOO_LARGE"],
      ]) {
        assert.ok((await sendSigned("POST", "/", body)) === answer, answer.slice(0, 20));
      }
    });

    test("refuses when there is no verdict, or the sender hangs up", async (t) => {
      const [causes, log] = [[], captureLog(t)];
      const broken = { verify: () => Promise.reject(new Error("down")) };
      const listener = guarded(broken, { onReject: (error) => causes.push(error.message) });
      let upload;
      const { port, sendSigned } = await serve(t, (request, response) => {
        listener(request, response);
        upload?.destroy();
      });
      assert.equal(await sendSigned("GET", "/"), "503 NO_VERDICT");
      assert.deepEqual(causes, ["no verdict: down"]);
      assert.equal(log(), 'hubkey: no verdict: down (method "GET", target "/")');

      const headers = { "Hubkey-Proof": "hk1.", "Content-Length": 9 };
      upload = httpRequest({ host: "127.0.0.1", port, method: "POST", headers });
      upload.on("error", () => {}).write("half");
      await eventually(() => causes.length, 2);
      assert.notEqual(causes[1], causes[0]);
    });
  });
}

test("Express binds the target as sent, and leaves the body to later parsers", async (t) => {
  captureLog(t);
  const app = express();
  const echo = (request, response) => response.json(request.body);
  const wait = (_request, _response, next) => setImmediate(next);
  app.use("/mounted", guardExpress(newVerifier()), express.json(), echo);
  app.use("/waiting", wait, guardExpress(newVerifier()), express.json(), echo);
  app.use("/parsed", express.json(), guardExpress(newVerifier()), echo);
  const { send, sendSigned } = await serve(t, app);
  const post = (path) => sendSigned("POST", path, "[1]", { "Content-Type": "application/json" });
  assert.equal(await post("/mounted/a"), "200 [1]");
  assert.equal(await post("/waiting"), "200 [1]");
  assert.equal(await post("http://127.0.0.1/mounted/a"), "200 [1]");
  assert.equal(await post("/parsed"), "503 NO_VERDICT");
  assert.equal(await post("/mounted/a\\b#"), "503 NO_VERDICT");
  assert.equal(await post("http://127.0.0.1/mounted/a\\b"), "503 NO_VERDICT");
  const proof = await proofFor("GET", "/mounted/b");
  assert.equal(await send("GET", "/mounted/a/../b", proof), "401 REASON_BODY_MISMATCH");
});

test("a Fetch handler gets its framework's other arguments, and no used body", async (t) => {
  captureLog(t);
  const route = guardFetch(newVerifier(), {}, (_request, _sender, context) =>
    Response.json(context),
  );
  const signed = () =>
    signRequest(signer, new Request("http://127.0.0.1/", { method: "PUT", body: "" }), forAudience);
  assert.deepEqual(await (await route(await signed(), { id: 7 })).json(), { id: 7 });
  const used = await signed();
  await used.text();
  assert.equal((await route(used)).status, 503);
});

test("a Fetch handler is not run for a body that the request does not show", async (t) => {
  const log = captureLog(t);
  const { send } = await serve(t, FRAMEWORKS.Hono(newVerifier(), {}));
  const proof = await proofFor("GET", "/");
  assert.equal(await send("GET", "/", proof, "hi", { "Content-Length": 2 }), "503 NO_VERDICT");
  assert.match(log(), /only 0 of the body's 2 bytes/);
});

test("Express gives no verdict when a handler could see another body", async (t) => {
  const log = captureLog(t);
  for (const [before, answer] of [
    [(request) => (request.body = { admin: true }), "503 NO_VERDICT"],
    [(request) => (request.rawBody = Buffer.from("ho")), "503 NO_VERDICT"],
    [(request) => request.on("data", () => {}), "503 NO_VERDICT"],
    [(request) => (request.body = {}), `200 ${hub.did} hi`],
    [(request) => (request.body = "hi"), `200 ${hub.did} hi`],
  ]) {
    const app = FRAMEWORKS.Express(newVerifier(), {});
    const { sendSigned } = await serve(t, (request, response) => {
      before(request);
      app(request, response);
    });
    assert.equal(await sendSigned("POST", "/", "hi"), answer, String(before));
  }
  assert.match(log(), /request.body was set.*\n.*request.rawBody was set.*\n.*read before/);
});

test("Express under serverless-http checks the event's body", async () => {
  const app = express().use(guardExpress(newVerifier()), express.json());
  app.use((request, response) => response.send(`${JSON.stringify(request.body)}`));
  const lambda = serverless(app);
  const EVENTS = [
    { httpMethod: "POST", path: "/a", queryStringParameters: { x: "1" } },
    {
      version: "2.0",
      rawPath: "/a",
      rawQueryString: "x=1",
      requestContext: { http: { method: "POST" } },
    },
  ];
  for (const event of EVENTS) {
    const invoke = async (signed, body, more) => {
      const proof = await proofFor("POST", "/a?x=1", signed);
      const headers = { "Hubkey-Proof": proof, "Content-Type": "application/json", ...more };
      const response = await lambda({ ...event, headers, body }, {});
      return `${response.statusCode} ${response.body}`;
    };
    assert.equal(await invoke("", "[1]"), "401 REASON_BODY_MISMATCH");
    assert.equal(await invoke("", "[1]", { "Content-Length": "0" }), "401 REASON_BODY_MISMATCH");
    assert.equal(await invoke("[1]", "[2]"), "401 REASON_BODY_MISMATCH");
    assert.equal(await invoke("[1]", "[1]"), "200 [1]");
    assert.match(await invoke("", ""), /^200 /);
    const large = JSON.stringify(["x".repeat(90_000)]);
    assert.ok((await invoke(large, large)) === `200 ${large}`);
    assert.equal(
      await invoke("", "x".repeat(2 << 20), { "Content-Length": "1" }),
      "413 BODY_TOO_LARGE",
    );
  }
});

/** Each has a second guard behind a first that accepts, and echoes the body. */
const STACKS = {
  Express: (verifier, second) =>
    express()
      .use(
        guardExpress(verifier),
        express.text({ type: () => true }),
        guardExpress(verifier, second),
      )
      .use((request, response) => response.end(request.body)),
  Hono: (verifier, second) => {
    const app = new Hono().use(guardHono(verifier), guardHono(verifier, second));
    app.all("*", async (c) => c.text(await c.req.text()));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
  "a Fetch handler": (verifier, second) => {
    const inner = guardFetch(
      verifier,
      second,
      async (request) => new Response(await request.text()),
    );
    return getRequestListener(guardFetch(verifier, {}, inner), { overrideGlobalObjects: false });
  },
};

for (const [name, stacked] of Object.entries(STACKS)) {
  test(`two guards on ${name} spend one nonce, and both apply`, async (t) => {
    for (const [second, answer] of [
      [{ expectedHub: hub.did }, "200 hi"],
      [{ expectedHub: hub.key.did }, "401 REASON_WRONG_HUB"],
      [{ requiredPrivileges: ["admin"] }, "401 REASON_MISSING_PRIVILEGE"],
      [{ maxBodyBytes: 1 }, "413 BODY_TOO_LARGE"],
    ]) {
      const { send } = await serve(t, stacked(newVerifier(), second));
      const proof = await proofFor("POST", "/", "hi");
      assert.equal(await send("POST", "/", proof, "hi"), answer);
      assert.equal(await send("POST", "/", proof, "hi"), "401 REASON_REPLAYED");
    }
  });
}

test("one Request object given to a guard twice is a replay", async () => {
  const route = guardFetch(newVerifier(), {}, () => new Response());
  const request = await signRequest(signer, new Request("http://127.0.0.1/"), forAudience);
  assert.deepEqual([(await route(request)).status, (await route(request)).status], [200, 401]);
});
