"""A request as every guard sees it, and the ways in which one is turned away."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import grpc

from hubkey import http
from hubkey._errors import NoVerdict, Reason, Refused, printable
from hubkey._log import log
from hubkey._request import VerifiedMessage

RECEIPT_KEY = "hubkey.receipt"

_MAX_LOGGED = 500


class TooLarge(Exception):
    pass


class Rejected(Exception):
    """All that the sender is told."""

    def __init__(self, status: int, code: grpc.StatusCode, text: str) -> None:
        super().__init__(text)
        self.status, self.code, self.text = status, code, text

    def challenge(self) -> dict[str, str]:
        return {"WWW-Authenticate": "Hubkey"} if self.status == 401 else {}

    def headers(self) -> list[tuple[str, str]]:
        return [
            ("Content-Type", "text/plain; charset=utf-8"),
            ("Content-Length", str(len(self.text))),
            *self.challenge().items(),
        ]


@dataclass(frozen=True, slots=True)
class Receipt:
    """Tells a later guard on the same request that this proof's nonce is spent already."""

    proof: str
    body: bytes = field(repr=False)
    message: VerifiedMessage

    def entries(self) -> dict[str, object]:
        """For an ASGI scope or a WSGI environ."""
        return {"hubkey": self.message, RECEIPT_KEY: self}


@dataclass(frozen=True, slots=True)
class Inbound:
    """All of a request but its body. `target` is None if the web server keeps no raw one."""

    method: str
    target: bytes | None
    proofs: Sequence[str]
    # What an earlier guard left.
    receipt: object = None

    def check_head(self) -> None:
        """Spares the reading of a body that cannot be accepted."""
        if len(self.proofs) != 1:
            detail = f"the request has {len(self.proofs)} {http.HEADER} headers"
            raise Refused(Reason.MALFORMED, detail)

    def binding(self, body: bytes) -> bytes:
        # A decoded path cannot tell "%2F" from "/".
        if self.target is None:
            detail = "the web server gives no raw target (raw_path, RAW_URI or REQUEST_URI)"
            raise NoVerdict(grpc.StatusCode.UNIMPLEMENTED, detail)
        try:
            return http.incoming(self.method, self.target, body)
        except ValueError as error:
            raise Refused(Reason.MALFORMED, str(error)) from None

    @contextlib.contextmanager
    def rejecting(self) -> Iterator[None]:
        """Logs why the block did not accept the request, and raises `Rejected` for it."""
        try:
            yield
        except Refused as refusal:
            log.info("refused a request: %s (bound as %s)", refusal, self._name())
            raise Rejected(401, grpc.StatusCode.UNAUTHENTICATED, str(refusal.reason)) from None
        except TooLarge:
            log.info("refused a request: the body is over max_body (%s)", self._name())
            raise Rejected(413, grpc.StatusCode.RESOURCE_EXHAUSTED, "BODY_TOO_LARGE") from None
        except NoVerdict as error:
            log.warning("no verdict on a request: %s (%s)", error, self._name())
            raise Rejected(503, grpc.StatusCode.UNAVAILABLE, "NO_VERDICT") from None

    def _name(self) -> str:
        """The method and target as they are bound, which shows up a proxy's rewriting."""
        target = b"" if self.target is None else http.incoming("GET", self.target).split(b"\n")[2]
        return printable(f"{self.method} {target.decode()}"[:_MAX_LOGGED])


def read_elsewhere(evidence: str) -> NoVerdict:
    detail = f"the body was read before the guard, or cut short: {evidence}"
    return NoVerdict(grpc.StatusCode.FAILED_PRECONDITION, detail)
