"""What a caller asks of a message and gets back, whichever verifier judges it."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import IO, Any, TypedDict, Unpack

import grpc

from hubkey._did import check_dids
from hubkey._errors import Malformed, NoVerdict
from hubkey._form import MAX_PROOF_TEXT
from hubkey._log import warn_once
from hubkey._proof import unverified_hub
from hubkey.gen.v1.verification_pb2 import VerifyRequest

Body = bytes | bytearray | memoryview | IO[bytes]


class Expect(TypedDict, total=False):
    """The keyword arguments that say what a receiver requires, beyond a valid proof."""

    audience: str
    """Whom the message must be for. Default: the verifier's own audience, never "any"."""
    purpose: str
    """Compared exactly. The default, empty, matches only empty."""
    expected_hub: str
    """The hub that it must be from, which is thereby trusted for this call."""
    expected_hubs: Collection[str]
    """In place of `expected_hub`: it must be from one of these, which is thereby trusted."""
    owner_passport: str
    """A Passport that must be a confirmed owner of the hub, which is thereby trusted."""
    required_privileges: Sequence[str]
    """What the delegation must grant on top of "sign-hub-messages"."""
    received_at: int
    """Judges a stored message at the Unix time when it arrived, with no replay check."""
    skip_replay_check: bool
    """Neither looks up nor spends the nonce, so that a replay is accepted."""


@dataclass(frozen=True, slots=True, kw_only=True)
class VerifiedMessage:
    """The facts about an accepted message."""

    hub_did: str
    key: str
    """The operational key that signed."""
    privileges: tuple[str, ...]
    delegation_expires_at: int
    message_id: bytes
    owners: tuple[str, ...]
    """The Passports that are confirmed owners of the hub."""


def verify_request(proof: str, body: Body, **expect: Unpack[Expect]) -> VerifyRequest:
    """One entry for `verify_batch`. It holds the body's digest, not the body."""
    if unknown := expect.keys() - Expect.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if isinstance(expect.get("required_privileges"), str):
        raise TypeError("required_privileges takes a list, not one string")
    # The proof is a stranger's text. One that is too long for gRPC or no valid Unicode must get
    # its own refusal and not fail its whole batch, so it is changed to one just as malformed.
    sendable = proof[: MAX_PROOF_TEXT + 1].encode("ascii", "replace").decode()
    fields: dict[str, Any] = dict(expect)
    for name in ("expected_hub", "owner_passport"):
        if name in fields and not fields[name]:
            warn_of_empty(name)
    if "expected_hubs" in fields:
        try:
            hubs = check_expected_hubs(fields.pop("expected_hubs"), fields.get("expected_hub"))
        except Malformed as error:
            raise NoVerdict(grpc.StatusCode.INVALID_ARGUMENT, str(error)) from None
        fields["expected_hub"] = choose_hub(hubs, unverified_hub(sendable))
    return VerifyRequest(proof=sendable, body_sha256=sha256(body), **fields)


def warn_of_empty(name: str) -> None:
    warn_once(f"{name} is given but empty, so it requires nothing; set it or leave it out")


def check_expected_hubs(hubs: Collection[str], expected_hub: str | None) -> frozenset[str]:
    if not (listed := check_dids("expected_hubs", hubs)):
        raise Malformed("expected_hubs: is empty; list a hub's DID or leave it out")
    if expected_hub:
        raise Malformed("expected_hubs: cannot be given together with expected_hub")
    return listed


def choose_hub(hubs: frozenset[str], claimed: str | None) -> str:
    """Always a listed hub, so that a verifier refuses an unlisted sender as the wrong hub."""
    return claimed if claimed is not None and claimed in hubs else min(hubs)


def sha256(body: Body) -> bytes:
    """The digest of bytes, or of what is left of a binary file."""
    if isinstance(body, (bytes, bytearray, memoryview)):
        return hashlib.sha256(body).digest()
    if not hasattr(body, "read"):
        raise TypeError(f"the body must be bytes or a binary file, not {type(body).__name__}")
    digest = hashlib.sha256()
    while (chunk := body.read(1 << 18)) != b"":
        digest.update(chunk)
    return digest.digest()
