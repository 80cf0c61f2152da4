// The packed tarball, installed into an empty project outside the checkout.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";

import { build } from "esbuild";

import { eventually, outcome } from "./support/check.js";
import { AUDIENCE as audience } from "./support/hub.js";
import { liveHub, startServer, temporaryDirectory } from "./support/server.js";

const here = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const run = async (cwd, command, ...rest) =>
  (await promisify(execFile)(command, rest, { cwd })).stdout;

test("the package", async (t) => {
  const project = temporaryDirectory(t);
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
  const packed = await run(
    here(""),
    "npm",
    "pack",
    "--json",
    "--pack-destination",
    project,
    ...flags,
  );
  const [{ filename, files }] = JSON.parse(packed);
  const { express } = JSON.parse(readFileSync(here("package.json"))).devDependencies;
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await run(project, "npm", "install", `./${filename}`, `express@${express}`, ...flags);
  const server = await startServer(t);
  const { hub } = await server.claim();

  await t.test("holds no test tool", () => {
    const others = files.map(({ path }) => path).filter((path) => !path.startsWith("dist/"));
    assert.deepEqual(others.sort(), ["README.md", "package.json"]);
  });

  await t.test("runs the example", async () => {
    copyFileSync(here("examples/verify.js"), join(project, "verify.js"));
    const output = await run(project, process.execPath, "verify.js", server.invite, server.dataDir);
    assert.deepEqual(output.trim().split("\n"), [
      `the server accepts ${hub.did}`,
      "and refuses it a second time: REASON_REPLAYED",
      `this process accepts ${hub.did}`,
      `HTTP answers 200 {"from":"${hub.did}","got":{"apples":3}}`,
    ]);
  });

  await t.test("bundles for browsers with nothing of Node, and speaks gRPC-Web", async (t) => {
    const outfile = join(project, "bundle.js");
    const stdin = { contents: 'export * from "hubkey/web"', resolveDir: project };
    await build({ stdin, outfile, bundle: true, platform: "browser", format: "esm" });
    assert.doesNotMatch(readFileSync(outfile, "utf8"), /["']node:|\bBuffer\.|\brequire\(/);

    const web = await import(pathToFileURL(outfile));
    const client = web.connect(server.url, { token: server.file("admin.token") });
    const { proof } = await client.sign("hi", { audience });
    assert.equal((await client.verify(proof, "hi", { audience })).hubDid, hub.did);

    const peer = liveHub();
    const verifier = new web.LocalVerifier({
      audience,
      trustedHubs: [peer.did],
      follow: { client },
    });
    t.after(() => verifier.close());
    await verifier.ready(90_000);
    const verdict = () => outcome(verifier.verify(peer.proof(), ""));
    assert.equal(await verdict(), "ACCEPTED");
    await client.rpc.record.publish({ records: [peer.revoke()] });
    await eventually(verdict, "KEY_REVOKED");

    await server.stop();
    await assert.rejects(client.resolve(hub.did), { code: web.Code.Unavailable });
  });
});
