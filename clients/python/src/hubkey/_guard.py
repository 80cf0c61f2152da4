"""What the guards of all frameworks share: their settings, and the verdict on a request."""

import asyncio
import re
from collections.abc import Collection, Sequence
from typing import TypedDict

from hubkey import http
from hubkey._client import AsyncClient, Client
from hubkey._did import check_did, check_dids
from hubkey._errors import quoted
from hubkey._inbound import Inbound, Receipt, TooLarge
from hubkey._judge import check_unblocked
from hubkey._proof import unverified_hub
from hubkey._replay import MemoryReplayStore
from hubkey._request import Expect, check_expected_hubs, choose_hub, verify_request
from hubkey._verifier import Verifier

AnyVerifier = Verifier | AsyncClient | Client

MAX_BODY = 1 << 20


class GuardSettings(TypedDict, total=False):
    """The keyword arguments of every middleware, dependency and server interceptor."""

    audience: str
    """Whom the request must be for. Default: the verifier's own audience, never "any"."""
    expected_hub: str
    """The hub that it must be from, which is thereby trusted."""
    expected_hubs: Collection[str]
    """In place of `expected_hub`: it must be from one of these."""
    blocked_hubs: Collection[str]
    """Hubs to refuse, whatever else trusts them."""
    owner_passport: str
    """A Passport that must be a confirmed owner of the hub, which is thereby trusted."""
    required_privileges: Sequence[str]
    """What the delegation must grant on top of "sign-hub-messages"."""
    max_body: int
    """The most bytes of body that the guard takes. Default: 1 MiB."""


class Guard:
    """Checks its settings at start-up, so that a mistake is not a 503 to every request."""

    def __init__(
        self,
        verifier: AnyVerifier,
        settings: GuardSettings,
        exempt_name: str = "",
        exempt: Collection[str] = (),
    ) -> None:
        if unknown := settings.keys() - GuardSettings.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        if not callable(getattr(verifier, "verify", None)):
            raise TypeError(f"the verifier must be a Verifier or a client, not {verifier!r:.60}")
        self._verifier = verifier
        self._exempt = _check_paths(exempt_name, exempt)
        self._blocked = check_dids("blocked_hubs", settings.get("blocked_hubs", ()))
        self._max_body = settings.get("max_body", MAX_BODY)
        if self._max_body < 0:
            raise ValueError(f"max_body must not be negative, as {self._max_body} is")

        self._hubs: frozenset[str] = frozenset()
        if "expected_hub" in settings:
            check_did("expected_hub", settings["expected_hub"])
            self._hubs = frozenset([settings["expected_hub"]])
        if "expected_hubs" in settings:
            hubs = settings["expected_hubs"]
            self._hubs = check_expected_hubs(hubs, settings.get("expected_hub"))
        privileges = settings.get("required_privileges", ())
        self._expect = Expect(
            audience=settings.get("audience", ""),
            purpose=http.PURPOSE,
            # An iterator would be empty from the second request on.
            required_privileges=privileges if isinstance(privileges, str) else tuple(privileges),
        )
        if "owner_passport" in settings:
            check_did("owner_passport", settings["owner_passport"])
            self._expect["owner_passport"] = settings["owner_passport"]
        verify_request("", b"", **self._expect)

    def exempts(self, raw_path: bytes | None) -> bool:
        return raw_path in self._exempt

    def check_size(self, size: float) -> None:
        if size > self._max_body:
            raise TooLarge

    def declared_length(self, content_length: str) -> int | None:
        if not (content_length.isascii() and content_length.isdigit()):
            return None
        # As a float, since int() raises on thousands of digits.
        self.check_size(length := float(content_length))
        return int(length)

    def check(self, request: Inbound, body: bytes) -> Receipt:
        """Blocks, so the verifier must not be an `AsyncClient`."""
        if isinstance(self._verifier, AsyncClient):
            raise TypeError("a blocking guard cannot use an AsyncClient")
        proof, expect = self._expectation(request)
        return Receipt(proof, body, self._verifier.verify(proof, request.binding(body), **expect))

    async def check_async(self, request: Inbound, body: bytes) -> Receipt:
        verifier = self._verifier
        if isinstance(verifier, AsyncClient):
            proof, expect = self._expectation(request)
            message = await verifier.verify(proof, request.binding(body), **expect)
            return Receipt(proof, body, message)
        # This waits for nothing, and takes less time than the trip to a thread.
        if isinstance(verifier, Verifier) and type(verifier._replay_store) is MemoryReplayStore:
            return self.check(request, body)
        return await asyncio.to_thread(self.check, request, body)

    def _expectation(self, request: Inbound) -> tuple[str, Expect]:
        request.check_head()
        proof, expect = request.proofs[0], self._expect.copy()
        # A proof that claims another hub than its signer's is refused by the verifier.
        claimed = unverified_hub(proof) if self._blocked or len(self._hubs) > 1 else None
        check_unblocked(claimed, self._blocked)
        if self._hubs:
            expect["expected_hub"] = choose_hub(self._hubs, claimed)
        if isinstance(request.receipt, Receipt) and request.receipt.proof == proof:
            expect["skip_replay_check"] = True
        return proof, expect


def require_blocking(verifier: object, guard: str) -> None:
    if isinstance(verifier, AsyncClient):
        raise TypeError(f"{guard} needs a hubkey.Client, not an AsyncClient")


def _check_paths(name: str, paths: Collection[str]) -> frozenset[bytes]:
    if paths is None or isinstance(paths, str):
        raise TypeError(f"{name} takes a list of paths, not {paths!r:.60}")
    listed = frozenset(paths)
    for path in listed:
        if not re.fullmatch(r"/[^?#*{]*", path):
            raise ValueError(f"{name}: {quoted(path)} is not one exact path that starts with /")
    return frozenset(path.encode() for path in listed)
