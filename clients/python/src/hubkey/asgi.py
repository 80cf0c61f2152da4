"""ASGI middleware that lets only signed requests through."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, MutableMapping, Sequence
from typing import Any

import grpc

from hubkey import http
from hubkey._client import AsyncClient, Client
from hubkey._did import check_did
from hubkey._errors import NoVerdict, Reason, Refused
from hubkey._replay import MemoryReplayStore
from hubkey._request import Expect, VerifiedMessage, verify_request
from hubkey._verifier import Verifier

__all__ = ["HubkeyMiddleware"]

_Message = MutableMapping[str, Any]
_Receive = Callable[[], Awaitable[_Message]]
_Send = Callable[[_Message], Awaitable[None]]
_App = Callable[[_Message, _Receive, _Send], Awaitable[None]]

_HEADER = http.HEADER.lower().encode()

_log = logging.getLogger("hubkey")


class _TooLarge(Exception):
    pass


class _Disconnected(Exception):
    pass


class HubkeyMiddleware:
    """Checks each request's proof, and gives the app its `VerifiedMessage` as `scope["hubkey"]`.

    Put it outside anything that rewrites the path or the body. A WebSocket's handshake is
    checked as a GET with no body; its frames are not signed. Why a request was turned away goes
    to the logger "hubkey", never to the sender.

    Args:
        max_body: The most bytes of body that it reads into memory.

    `Expect` describes the other keyword arguments.
    """

    def __init__(
        self,
        app: _App,
        verifier: Verifier | AsyncClient | Client,
        *,
        audience: str = "",
        expected_hub: str = "",
        owner_passport: str = "",
        required_privileges: Sequence[str] = (),
        max_body: int = 1 << 20,
    ) -> None:
        self._app = app
        self._verifier = verifier
        self._max_body = max_body
        self._expect = Expect(
            audience=audience,
            purpose=http.PURPOSE,
            expected_hub=expected_hub,
            owner_passport=owner_passport,
            required_privileges=required_privileges,
        )
        # A mistake shows at start-up, and not as a 503 to every request.
        verify_request("", b"", **self._expect)
        for name, did in (("expected_hub", expected_hub), ("owner_passport", owner_passport)):
            if did:
                check_did(name, did)
        if max_body < 0:
            raise ValueError(f"max_body must not be negative, as {max_body} is")

    async def __call__(self, scope: _Message, receive: _Receive, send: _Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        if scope["type"] not in ("http", "websocket"):
            raise ValueError(f"cannot check a connection of type {scope['type']!r}")
        try:
            proof, body = _proof(scope), b""
            if scope["type"] == "http":
                body = await self._read_body(scope, receive)
                receive = _replaying(body, receive)
            message = await self._verify(proof, _binding(scope, body))
        except Refused as refusal:
            _log.info("refused a request: %s", refusal)
            await _turn_away(scope, send, 401, str(refusal.reason))
        except _TooLarge:
            await _turn_away(scope, send, 413, "BODY_TOO_LARGE")
        except NoVerdict as error:
            _log.warning("no verdict on a request: %s", error)
            await _turn_away(scope, send, 503, "NO_VERDICT")
        except _Disconnected:
            return
        else:
            await self._app({**scope, "hubkey": message}, receive, send)

    async def _read_body(self, scope: _Message, receive: _Receive) -> bytes:
        for length in _header(scope, b"content-length"):
            # As a float, since int() raises on thousands of digits.
            if length.isdigit() and float(length) > self._max_body:
                raise _TooLarge
        body = bytearray()
        while True:
            event = await receive()
            if event["type"] != "http.request":
                raise _Disconnected
            chunk = event.get("body", b"")
            if len(body) + len(chunk) > self._max_body:
                raise _TooLarge
            body += chunk
            if not event.get("more_body"):
                return bytes(body)

    async def _verify(self, proof: str, binding: bytes) -> VerifiedMessage:
        verifier = self._verifier
        if isinstance(verifier, AsyncClient):
            return await verifier.verify(proof, binding, **self._expect)
        # This waits for nothing, and takes less time than the trip to a thread.
        if isinstance(verifier, Verifier) and type(verifier._replay_store) is MemoryReplayStore:
            return verifier.verify(proof, binding, **self._expect)
        return await asyncio.to_thread(verifier.verify, proof, binding, **self._expect)


def _header(scope: _Message, wanted: bytes) -> list[bytes]:
    return [value for name, value in scope["headers"] if name.lower() == wanted]


def _proof(scope: _Message) -> str:
    proofs = _header(scope, _HEADER)
    if len(proofs) != 1:
        raise Refused(Reason.MALFORMED, f"the request has {len(proofs)} {http.HEADER} headers")
    return proofs[0].decode("latin-1")


def _binding(scope: _Message, body: bytes) -> bytes:
    # `path` is decoded, so it cannot tell "%2F" from "/".
    raw_path = scope.get("raw_path")
    if raw_path is None:
        raise NoVerdict(grpc.StatusCode.UNIMPLEMENTED, "the ASGI server gives no raw_path")
    # Some test clients leave the query on `raw_path`. The app reads `query_string`.
    target = raw_path.partition(b"?")[0] + b"?" + scope.get("query_string", b"")
    try:
        return http.incoming(scope.get("method", "GET"), target, body)
    except ValueError as error:
        raise Refused(Reason.MALFORMED, str(error)) from None


def _replaying(body: bytes, receive: _Receive) -> _Receive:
    """Hands the app the body that was checked, and then the connection's later events."""
    pending: list[_Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def replay() -> _Message:
        return pending.pop() if pending else await receive()

    return replay


async def _turn_away(scope: _Message, send: _Send, status: int, text: str) -> None:
    response = "http.response"
    if scope["type"] == "websocket":
        response = "websocket.http.response"
        if response not in (scope.get("extensions") or {}):
            # The server answers 403.
            await send({"type": "websocket.close"})
            return
    headers = [
        (b"content-type", b"text/plain; charset=utf-8"),
        (b"content-length", b"%d" % len(text)),
    ]
    if status == 401:
        headers.append((b"www-authenticate", b"Hubkey"))
    await send({"type": f"{response}.start", "status": status, "headers": headers})
    await send({"type": f"{response}.body", "body": text.encode()})
