"""Compares an in-process verdict on a known delegation with the bare Ed25519 check."""

import json
import os
import statistics
import time

from owner import Hub, proof_text, signed_bytes

from hubkey import Verifier

ROUNDS = 100
WARM_UP_ROUNDS = 5
MESSAGES = 100


def main() -> None:
    hub = Hub(int(time.time()))
    key = hub.key.private.public_key()
    verifier = Verifier(audience="shop")
    bare, verdict = [], []
    for _ in range(WARM_UP_ROUNDS + ROUNDS):
        messages = [(body := os.urandom(256), hub.message(body)) for _ in range(MESSAGES)]
        signatures = [(each.signatures[0].sig, signed_bytes(each)) for _, each in messages]
        proofs = [(proof_text(each, hub.delegation), body) for body, each in messages]

        # CPU time, since other work on the machine would count in the wall clock's.
        start = time.thread_time()
        for signature, signed in signatures:
            key.verify(signature, signed)
        middle = time.thread_time()
        for proof, body in proofs:
            verifier.verify(proof, body, expected_hub=hub.did)
        verdict.append(time.thread_time() - middle)
        bare.append(middle - start)
    print(json.dumps({"bare_us": microseconds(bare), "verdict_us": microseconds(verdict)}))


def microseconds(rounds: list[float]) -> float:
    return round(statistics.median(rounds[WARM_UP_ROUNDS:]) / MESSAGES * 1e6, 1)


if __name__ == "__main__":
    main()
