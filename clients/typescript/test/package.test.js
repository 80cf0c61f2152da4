// The package as users get it: installed into an empty project outside the checkout.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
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

const FLAGS = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
const manifest = JSON.parse(readFileSync(here("package.json")));

/** Copies files of this folder to where they would be in another checkout. */
function copyTo(checkout, names) {
  const folder = join(checkout, "clients/typescript");
  for (const name of names) {
    const filter = (path) => path !== here("test/next");
    cpSync(here(name), join(folder, name), { recursive: true, filter });
  }
  return folder;
}

test("the package", async (t) => {
  const [project, checkout] = [temporaryDirectory(t), temporaryDirectory(t)];
  const sources = ["src", "test", "tools", "README.md", "tsconfig.json", ".npmrc", ".gitignore"];
  copyTo(checkout, [...sources, "package.json", "package-lock.json"]);
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  const [, install] = /```sh\n(.*?)```/s.exec(readFileSync(here("README.md"), "utf8"));
  const quiet = "export npm_config_audit=false npm_config_prefer_offline=true\n";
  await run(project, "sh", "-ec", quiet + install.replaceAll("path/to/hubkey", checkout));
  await run(project, "npm", "install", `express@${manifest.devDependencies.express}`, ...FLAGS);
  // As on the project's own build machine, which has no checkout.
  rmSync(join(checkout, "clients"), { recursive: true });
  await run(project, "npm", "ci", ...FLAGS);
  const server = await startServer(t);
  const { hub } = await server.claim();

  await t.test("holds no test tool, and brings no optional dependency", () => {
    const files = readdirSync(join(project, "node_modules/hubkey")).filter(
      (name) => name !== "node_modules",
    );
    assert.deepEqual(files.sort(), ["README.md", "dist", "package.json"]);
    for (const name of Object.keys(manifest.peerDependencies)) {
      assert.ok(!existsSync(join(project, "node_modules", name)), name);
    }
  });

  await t.test("runs the example", async (t) => {
    cpSync(here("examples/verify.js"), join(project, "verify.js"));
    const shop = await startServer(t);
    const sender = [server.invite, join(server.dataDir, "sign.token")];
    const receiver = [shop.invite, join(shop.dataDir, "verify.token")];
    const output = await run(
      project,
      process.execPath,
      "verify.js",
      ...sender,
      ...receiver,
      hub.did,
    );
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

test("it works with the oldest version that each dependency's range allows", async (t) => {
  const folder = copyTo(temporaryDirectory(t), [
    "dist",
    "build/tools",
    "test",
    "../../tests/conformance",
  ]);
  const { name, type, exports, imports, dependencies, peerDependencies } = manifest;
  const floors = Object.entries({ ...dependencies, ...peerDependencies }).map(([name, range]) => [
    name,
    /[\d.]+/.exec(range)[0],
  ]);
  const oldest = { name, type, exports, imports, dependencies: Object.fromEntries(floors) };
  writeFileSync(join(folder, "package.json"), JSON.stringify(oldest));
  await run(folder, "npm", "install", ...FLAGS);
  const suites = ["conformance", "protocol", "client", "grpc", "redis", "testing", "owner-code"];
  for (const suite of suites) {
    // Without this variable of the test runner's, each runs by itself and fails by its exit code.
    await run(
      folder,
      "env",
      "-u",
      "NODE_TEST_CONTEXT",
      process.execPath,
      `test/${suite}.test.js`,
    ).catch(({ stdout, stderr }) => assert.fail(`${suite}: ${stdout}${stderr}`));
  }
});
