"""Reads conformance cases from standard input and prints one line of verdicts for each."""

import base64
import json
import sys
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from hubkey import NoVerdict, Reason, Refused, Verifier
from hubkey.gen.v1.signed_pb2 import Envelope
from hubkey.gen.v1.verification_pb2 import VerifyRequest

M = TypeVar("M", bound=Message)

BYTES_FIELDS = {"payload", "sig", "body", "bodySha256", "body_sha256"}


def answer(line: bytes) -> str:
    case = json.loads(line)
    now = int(case["now"])
    verifier = Verifier(accept_unknown_hubs=True, clock=lambda: now)
    records = (read(Envelope, record) for record in case.get("records") or ())
    verifier.add_records(record for record in records if record is not None)
    return " ".join(verdict(verifier, request) for request in case.get("requests") or ())


def verdict(verifier: Verifier, value: Any) -> str:
    if (request := read(VerifyRequest, value)) is None:
        return "ERROR"
    try:
        [result] = verifier.verify_batch([request])
    except NoVerdict:
        return "ERROR"
    return str(result.reason if isinstance(result, Refused) else Reason.ACCEPTED)


def read(kind: type[M], value: Any) -> M | None:
    if not isinstance(value, dict):
        return None
    try:
        check_base64(value)
        return json_format.ParseDict(value, kind())
    except (json_format.ParseError, ValueError):
        return None


def check_base64(value: Any) -> None:
    """protobuf's JSON reader skips characters that are not base64, where others fail."""
    if isinstance(value, list):
        for item in value:
            check_base64(item)
    elif isinstance(value, dict):
        for name, item in value.items():
            if name in BYTES_FIELDS and isinstance(item, str):
                base64.b64decode(item + "=" * (-len(item) % 4), altchars="-_", validate=True)
            check_base64(item)


if __name__ == "__main__":
    for case_line in sys.stdin.buffer:
        if case_line.strip():
            print(answer(case_line), flush=True)
