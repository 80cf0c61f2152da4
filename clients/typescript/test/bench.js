// Compares an in-process verdict on a known delegation with a bare Ed25519 check.

import { randomBytes, verify } from "node:crypto";

import { LocalVerifier } from "hubkey";

import { AUDIENCE, Hub, proofText, signedBytes } from "./support/hub.js";

const [WARM_UP_ROUNDS, ROUNDS, PER_ROUND] = [20, 30, 200];

const hub = new Hub(Math.floor(Date.now() / 1000));
const verifier = new LocalVerifier({ audience: AUDIENCE, trustedHubs: [hub.did] });

function sample() {
  const body = randomBytes(256);
  const message = hub.message(body);
  // Flat, as text from a socket is.
  const proof = Buffer.from(proofText(message, hub.delegation)).toString();
  return { body, proof, input: signedBytes(message), signature: message.signatures[0].sig };
}

async function microsecondsEach(run) {
  const start = performance.now();
  await run();
  return ((performance.now() - start) * 1000) / PER_ROUND;
}

function median(times) {
  const measured = times.slice(WARM_UP_ROUNDS).sort((one, other) => one - other);
  return Number(measured[measured.length >> 1].toFixed(1));
}

const [bare, verdict] = [[], []];
for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
  const samples = Array.from({ length: PER_ROUND }, sample);
  bare.push(
    await microsecondsEach(() => {
      for (const { input, signature } of samples) {
        if (!verify(null, input, hub.key.publicKey, signature)) throw new Error("bad signature");
      }
    }),
  );
  verdict.push(
    await microsecondsEach(async () => {
      for (const { proof, body } of samples) await verifier.verify(proof, body);
    }),
  );
}
console.log(JSON.stringify({ bare_us: median(bare), verdict_us: median(verdict) }));
