"""Writes the fuzz targets' first inputs, from the conformance cases, into the folder named."""

import base64
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests/conformance/cases.jsonl"
WORDS = ["abandon"] * 23 + ["art"]


def field(number: int, content: bytes) -> bytes:
    """Encodes a protobuf field of under 16 KiB."""
    size = len(content)
    length = [size] if size < 128 else [size % 128 + 128, size // 128]
    return bytes([number << 3 | 2, *length]) + content


def seeds() -> Iterator[tuple[str, bytes]]:
    """Yields each target's name with an input for it."""
    for line in CASES.read_bytes().splitlines():
        if len(line) > 8000:
            continue
        case = json.loads(line)
        for request in case.get("requests", []):
            yield "did", str(request.get("expectedHub", "")).encode(errors="replace")
            proof = str(request.get("proof", "")).encode(errors="replace")
            try:
                yield "proof", base64.urlsafe_b64decode(proof[4:] + b"==")
            except ValueError:
                yield "proof", proof
        for record in case.get("records", []):
            yield "envelope", json.dumps({"records": [record]}).encode()
            try:
                signatures = [base64.b64decode(one["sig"]) for one in record["signatures"]]
                encoded = field(1, base64.b64decode(record["payload"]))
                encoded += field(2, record["payloadType"].encode())
            except (KeyError, TypeError, ValueError):
                continue
            yield "envelope", encoded + b"".join(field(3, field(1, sig)) for sig in signatures)
    numbered = [f"{number}. {word}" for number, word in enumerate(WORDS, 1)]
    columns = [f"{left}\t{right}" for left, right in zip(numbered[:12], numbered[12:], strict=True)]
    for text in [" ".join(WORDS), "My code:\r\n" + "\r\n".join(numbered), "\n".join(columns)]:
        for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
            yield "code", text.encode(encoding)
    # A key with each torsion and spelling, and signatures with each, some with R of small order.
    for key_form in range(32):
        recipe = hashlib.sha256(bytes([key_form])).digest() + bytes([key_form])
        for form in range(32):
            scalar = hashlib.sha256(recipe).digest() if form % 3 else bytes(32)
            recipe += scalar + bytes([form, (key_form + form) % 5, form, form, 8 * form, form])
        yield "signature", recipe


for target, seed in seeds():
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / hashlib.sha256(seed).hexdigest()[:16]).write_bytes(seed)
