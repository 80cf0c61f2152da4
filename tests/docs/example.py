"""Checks the numbers on the protocol page, and has the real binaries judge its worked example.

The values are computed here from the page's rules, with none of the SDKs' own signing code.
"""

import base64
import hashlib
import os
import re
import subprocess
import sys
import tempfile

import base58
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from page import ROOT, blocks

NOW = 1_800_000_000
P = 2**255 - 19
D = -121665 * pow(121666, -1, P)


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def protobuf(*fields: tuple[int, int | str | bytes]) -> bytes:
    encoded = b""
    for number, value in fields:
        if isinstance(value, int):
            encoded += varint(number << 3) + varint(value)
        else:
            data = value.encode() if isinstance(value, str) else value
            encoded += varint(number << 3 | 2) + varint(len(data)) + data
    return encoded


def did(key: Ed25519PrivateKey) -> str:
    public = key.public_key().public_bytes_raw()
    return "did:key:z" + base58.b58encode(b"\xed\x01" + public).decode()


def compute() -> dict[str, str]:
    code, key_seed, nonce = b"\x7f" * 32, b"\x01" * 32, bytes(range(16))
    owner_seed = HKDF(SHA256(), 32, b"hubkey/v1", b"hub-owner").derive(code)
    owner, key = map(Ed25519PrivateKey.from_private_bytes, (owner_seed, key_seed))
    digest = hashlib.sha256(b"hello").digest()
    values = {
        "code": code.hex(),
        "owner seed": owner_seed.hex(),
        "owner public key": owner.public_key().public_bytes_raw().hex(),
        "hub DID": did(owner),
        "key seed": key_seed.hex(),
        "key DID": did(key),
        "nonce": nonce.hex(),
        "body SHA-256": digest.hex(),
    }

    def seal(name: str, signer: Ed25519PrivateKey, payload: bytes) -> bytes:
        kind = f"application/vnd.hubkey.{name}.v1+protobuf"
        prefix = f"DSSEv1 {len(kind)} {kind} {len(payload)} "
        signature = signer.sign(prefix.encode() + payload)
        values[f"{name} payload"] = payload.hex()
        values[f"{name} prefix"] = f'"{prefix}"'
        values[f"{name} ID"] = hashlib.sha256(prefix.encode() + payload).hexdigest()
        values[f"{name} signature"] = signature.hex()
        return protobuf((1, payload), (2, kind), (3, protobuf((1, signature))))

    parties = protobuf((1, did(owner)), (2, did(key)))
    grant = protobuf((3, "sign-hub-messages"), (4, NOW - 300), (5, NOW + 86_400), (6, NOW * 1000))
    delegation = seal("delegation", owner, parties + grant)
    content = protobuf((3, "shop"), (5, digest), (6, nonce), (7, NOW), (8, NOW + 60))
    message = seal("message", key, parties + content)
    proof = base64.urlsafe_b64encode(protobuf((1, message), (2, delegation)))
    return values | {"proof": "hk1." + proof.decode().rstrip("=")}


def stated(text: str) -> dict[str, str]:
    """Reads `name: value` lines. An indented line continues the value."""
    joined = re.sub(r"\n +", "", text)
    return dict(re.findall(r"(?m)^([\w -]+): +(.*)$", joined))


def has_small_order(y: int) -> bool:
    """Whether y is on the curve, and three doublings lead to the neutral point."""
    for _ in range(3):
        xx = (y * y - 1) * pow(D * y * y + 1, -1, P) % P
        if pow(xx, (P - 1) // 2, P) > 1:
            return False
        y = (y * y + xx) * pow(1 - D * xx * y * y, -1, P) % P
    return y == 1


def ask_the_binaries(values: dict[str, str], words: str) -> list[str]:
    with tempfile.TemporaryDirectory() as work:

        def hubkey(text: str, *arguments: str) -> str:
            command = [os.environ["HUBKEY_CLI_BIN"], "--home", work, *arguments]
            return subprocess.check_output(command, input=text, text=True, cwd=work, env={})

        serve = [os.environ["HUBKEYD_BIN"], "--data-dir", work, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True, env={}) as server:
            try:
                assert server.stdout
                invite = server.stdout.readline().removeprefix("invite: ").strip()
                with open(f"{work}/proof", "w") as proof:
                    proof.write(values["proof"])
                verdict = hubkey(
                    "hello",
                    *f"verify --server {invite} --token-file verify.token".split(),
                    *f"--proof-file proof --audience shop --received-at {NOW}".split(),
                    *("--from", values["hub DID"]),
                )
            finally:
                server.kill()
        checks = {
            "the words derive another DID": hubkey(words, "did", "--code-file", "-").strip()
            == values["hub DID"],
            "the proof is not accepted": verdict.startswith("ACCEPTED\n"),
            "the server gives another message ID": values["message ID"] in verdict,
        }
    return [fault for fault, holds in checks.items() if not holds]


def main() -> int:
    page = blocks((ROOT / "docs/protocol.md").read_text())
    found = stated("".join(block.text for block in page if block.language == "text"))
    words = " ".join(found.pop(name) for name in ("words 1-12", "words 13-24"))
    ys = {int.from_bytes(bytes.fromhex(found.pop(f"y{n}")), "little") for n in range(1, 6)}
    values = compute()
    faults = [
        f"{name} should be {values.get(name, 'absent')}"
        for name in values | found
        if found.get(name) != values.get(name)
    ]
    if len(ys) != 5 or not all(y < P and has_small_order(y) for y in ys):
        faults.append("the five values of y are not those of the small-order points")
    faults += ask_the_binaries(values, words)
    print(*faults, f"docs/protocol.md: {len(faults)} faults in the worked example", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
