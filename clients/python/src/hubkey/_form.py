"""The rules of form that all envelopes and payloads share. Each error names its field."""

import binascii
from collections.abc import Sized
from typing import TypeVar

from google.protobuf.message import DecodeError, Message

from hubkey._errors import Malformed, quoted
from hubkey.gen.v1.signed_pb2 import Envelope, Signature

# Fixed by the protocol: a verifier with other bounds would give other verdicts.
MAX_PROOF_TEXT = 48 * 1024
MAX_PAYLOAD = 16 * 1024
MAX_STRING = 1024
MAX_LIST = 32
MAX_KEY_ID = 128
MAX_TIME = 253_402_300_799
MAX_SERIAL = 2**53 - 1
MAX_DELEGATION_LIFETIME = 398 * 86_400
MAX_MESSAGE_LIFETIME = 3_600
CLOCK_SKEW = 60

# What only padded or standard base64 has becomes a character that no base64 has.
_TO_STANDARD_BASE64 = bytes.maketrans(b"-_+/=", b"+/!!!")

M = TypeVar("M", bound=Message)


def payload_type(name: str) -> str:
    return f"application/vnd.hubkey.{name}.v1+protobuf"


def signing_input(envelope: Envelope) -> bytes:
    """DSSE's pre-authentication encoding."""
    kind, payload = envelope.payload_type.encode(), envelope.payload
    return b"DSSEv1 %d %b %d %b" % (len(kind), kind, len(payload), payload)


def decode_base64url(text: str) -> bytes:
    """Decodes only the canonical unpadded spelling; the standard library takes many others."""
    try:
        standard = text.encode().translate(_TO_STANDARD_BASE64) + b"=" * (-len(text) % 4)
        decoded = binascii.a2b_base64(standard)
        if binascii.b2a_base64(decoded, newline=False) == standard:
            return decoded
    except ValueError:
        pass
    raise Malformed("is not canonical unpadded base64url")


def decode_minimal(kind: type[M], encoded: bytes) -> M:
    """Decodes only the one encoding that all protobuf runtimes read alike, and this one writes."""
    try:
        message = kind.FromString(encoded)
    except (DecodeError, UnicodeDecodeError):
        raise Malformed(f"is not the protobuf encoding of a {kind.__name__}") from None
    message.DiscardUnknownFields()
    if message.SerializeToString() != encoded:
        raise Malformed("the protobuf encoding is not in minimal form")
    return message


def decode_payload(kind: type[M], envelope: Envelope) -> M:
    payload = envelope.payload
    check_at_most("payload", len(payload), MAX_PAYLOAD, "bytes")
    return decode_minimal(kind, payload)


def unwrap(kind: type[M], type_name: str, envelope: Envelope) -> tuple[M, bytes]:
    """An envelope's payload and its one signature, which is not checked."""
    if envelope.payload_type != type_name:
        raise Malformed(f"the payload type is {quoted(envelope.payload_type)}, not {type_name}")
    signatures = envelope.signatures
    if len(signatures) != 1:
        raise Malformed(f"the envelope has {len(signatures)} signatures, not one")
    return decode_payload(kind, envelope), signature_bytes(signatures[0])


def signature_bytes(signature: Signature) -> bytes:
    check_at_most("keyid", len(signature.keyid.encode()), MAX_KEY_ID, "bytes")
    return check_bytes("sig", signature.sig, 64)


def check_at_most(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise Malformed(f"{name}: {amount} {unit} is over the limit of {limit}")


def check_optional_text(name: str, value: str) -> None:
    check_at_most(name, len(value.encode()), MAX_STRING, "bytes")


def check_text(name: str, value: str) -> None:
    if not value:
        raise Malformed(f"{name}: is required")
    check_optional_text(name, value)


def check_bytes(name: str, value: bytes, size: int) -> bytes:
    if len(value) != size:
        raise Malformed(f"{name}: has {len(value)} bytes, not {size}")
    return value


def check_list(name: str, values: Sized) -> None:
    check_at_most(name, len(values), MAX_LIST, "entries")


def check_time(name: str, value: int) -> None:
    if not 1 <= value <= MAX_TIME:
        raise Malformed(f"{name}: {value} is outside 1 to {MAX_TIME} (Unix seconds)")


def check_period(issued_at: int, expires_at: int, longest: int) -> None:
    check_time("issued_at", issued_at)
    check_time("expires_at", expires_at)
    if expires_at <= issued_at:
        raise Malformed(f"expires_at: {expires_at} is not after issued_at {issued_at}")
    check_at_most("expires_at", expires_at - issued_at, longest, "s of lifetime")


def check_serial(value: int) -> None:
    if not 1 <= value <= MAX_SERIAL:
        raise Malformed(f"serial: {value} is outside 1 to {MAX_SERIAL}")
