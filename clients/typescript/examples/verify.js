// Signs a message and verifies it three ways, against a hubkeyd that its owner has claimed.
//
//   node examples/verify.js INVITE DATA_DIR

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";

import express from "express";
import { connect, guardExpress, LocalVerifier, RefusedError, signRequest } from "hubkey";

const [invite, dataDir] = process.argv.slice(2);
if (!dataDir) {
  console.error("usage: node examples/verify.js INVITE DATA_DIR");
  process.exit(2);
}
const clientFor = (file) => connect(invite, { token: readFileSync(join(dataDir, file), "utf8") });
const [signer, client] = [clientFor("sign.token"), clientFor("verify.token")];
const audience = "the example";

const { proof, hubDid } = await signer.sign("hello", { audience });
const expected = { audience, expectedHub: hubDid };
console.log("the server accepts", (await client.verify(proof, "hello", expected)).hubDid);

try {
  await client.verify(proof, "hello", expected);
} catch (error) {
  if (!(error instanceof RefusedError)) throw error;
  console.log("and refuses it a second time:", error.reasonName);
}

// A hub's own server never shows that news about it has arrived, so the limit is off here.
// A real receiver follows its own server, not the sender's, and keeps the limit.
const verifier = new LocalVerifier({ follow: { client, maxStalenessMs: Infinity } });
await verifier.ready();
console.log("this process accepts", (await verifier.verify(proof, "hello", expected)).hubDid);

const app = express();
app.use(guardExpress(verifier, expected), express.json());
app.post("/orders", (req, res) => res.json({ from: res.locals.hubkey.hubDid, got: req.body }));
const server = createServer(app).listen(0, "127.0.0.1");
await once(server, "listening");

const request = new Request(`http://127.0.0.1:${server.address().port}/orders`, {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({ apples: 3 }),
});
const response = await fetch(await signRequest(signer, request, { audience }));
console.log("HTTP answers", response.status, await response.text());

server.close();
verifier.close();
