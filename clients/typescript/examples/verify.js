// Signs a message at the buyer's hubkeyd, and verifies it as the shop in three ways.
//
//   node examples/verify.js BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

import express from "express";
import { connect, guardExpress, LocalVerifier, RefusedError, signRequest } from "hubkey";

const [buyer, signToken, shop, verifyToken, buyerDid] = process.argv.slice(2);
if (!buyerDid) {
  console.error(
    "usage: verify.js BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID",
  );
  process.exit(2);
}
const signer = connect(buyer, { token: readFileSync(signToken, "utf8") });
const client = connect(shop, { token: readFileSync(verifyToken, "utf8") });
const audience = "shop";

const { proof } = await signer.sign("hello", { audience });
const expected = { audience, expectedHub: buyerDid };
console.log("the server accepts", (await client.verify(proof, "hello", expected)).hubDid);

try {
  await client.verify(proof, "hello", expected);
} catch (error) {
  if (!(error instanceof RefusedError)) throw error;
  console.log("and refuses it a second time:", error.reasonName);
}

// This verifier has a replay store of its own, so it too accepts the proof once.
const verifier = new LocalVerifier({ follow: { client, dids: [buyerDid] } });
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
