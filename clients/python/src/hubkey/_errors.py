"""What calls raise, and how other people's text gets into an error safely."""

import enum

import grpc

from hubkey.gen.v1 import verification_pb2 as wire


class Reason(enum.IntEnum):
    """A verdict. Checks run in this order, and the first that fails is the reason."""

    UNSPECIFIED = wire.REASON_UNSPECIFIED
    ACCEPTED = wire.REASON_ACCEPTED
    MALFORMED = wire.REASON_MALFORMED
    BAD_DELEGATION_SIGNATURE = wire.REASON_BAD_DELEGATION_SIGNATURE
    DELEGATION_MISMATCH = wire.REASON_DELEGATION_MISMATCH
    BAD_MESSAGE_SIGNATURE = wire.REASON_BAD_MESSAGE_SIGNATURE
    BODY_MISMATCH = wire.REASON_BODY_MISMATCH
    WRONG_HUB = wire.REASON_WRONG_HUB
    WRONG_AUDIENCE = wire.REASON_WRONG_AUDIENCE
    WRONG_PURPOSE = wire.REASON_WRONG_PURPOSE
    KEY_REVOKED = wire.REASON_KEY_REVOKED
    DELEGATION_NOT_YET_VALID = wire.REASON_DELEGATION_NOT_YET_VALID
    DELEGATION_EXPIRED = wire.REASON_DELEGATION_EXPIRED
    MISSING_PRIVILEGE = wire.REASON_MISSING_PRIVILEGE
    MESSAGE_NOT_YET_VALID = wire.REASON_MESSAGE_NOT_YET_VALID
    MESSAGE_EXPIRED = wire.REASON_MESSAGE_EXPIRED
    STALE = wire.REASON_STALE
    BLOCKED = wire.REASON_BLOCKED
    OWNERSHIP_UNPROVEN = wire.REASON_OWNERSHIP_UNPROVEN
    UNTRUSTED = wire.REASON_UNTRUSTED
    REPLAYED = wire.REASON_REPLAYED

    def __str__(self) -> str:
        """The name in the wire contract, such as `REASON_KEY_REVOKED`."""
        return f"REASON_{self.name}"


class HubkeyError(Exception):
    """A refusal or a failed call. Bad settings raise `ValueError` instead."""


class Refused(HubkeyError):
    """The verdict is no. `detail` is for the receiver's people, not for the sender."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason!s}: {self.detail}"


class CallFailed(HubkeyError):
    """A call gave no usable answer. `code` is the gRPC status, or the one a server would give."""

    def __init__(self, code: grpc.StatusCode, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.code.name}: {self.detail}"


class NoVerdict(CallFailed):
    """The message was neither accepted nor refused. Its nonce may have been spent."""


class Malformed(ValueError):
    """Data that breaks the protocol's rules of form."""


def quoted(text: str) -> str:
    """Shortens and quotes text, with control and bidirectional characters escaped."""
    return repr(text) if len(text) <= 120 else f"{text[:120]!r}..."


def printable(text: str) -> str:
    """Escapes what would not stay text in a terminal or a log."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
