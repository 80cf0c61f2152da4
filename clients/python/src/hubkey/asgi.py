"""ASGI middleware that lets only signed requests through."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, MutableMapping, Sequence
from typing import Any

from hubkey import _asgi_scope as scopes
from hubkey._guard import MAX_BODY, AnyVerifier, Guard, GuardSettings
from hubkey._inbound import Rejected, read_elsewhere
from hubkey._request import warn_of_empty

__all__ = ["HubkeyMiddleware"]

_Message = MutableMapping[str, Any]
_Receive = Callable[[], Awaitable[_Message]]
_Send = Callable[[_Message], Awaitable[None]]
_App = Callable[[_Message, _Receive, _Send], Awaitable[None]]

# Seconds. A server never sends a body twice, so the wait for one that was taken would not end.
_FIRST_CHUNK_TIMEOUT = 60


class _Absent(str):
    """Tells an argument that was left out from one that is empty."""


_ABSENT = _Absent()


class _Disconnected(Exception):
    pass


class HubkeyMiddleware:
    """Checks each request's proof, and gives the app its `VerifiedMessage` as `scope["hubkey"]`.

    Put it outside anything that rewrites the path or the body. A WebSocket's handshake is
    checked as a GET with no body; its frames are not signed. Why a request was turned away goes
    to the logger "hubkey", never to the sender.

    Args:
        exempt_paths: Paths that need no proof, compared exactly and before any decoding.

    `hubkey.GuardSettings` describes the other keyword arguments.
    """

    def __init__(
        self,
        app: _App,
        verifier: AnyVerifier,
        *,
        audience: str = "",
        expected_hub: str = _ABSENT,
        expected_hubs: Collection[str] = _ABSENT,
        blocked_hubs: Collection[str] = (),
        owner_passport: str = _ABSENT,
        required_privileges: Sequence[str] = (),
        exempt_paths: Collection[str] = (),
        max_body: int = MAX_BODY,
    ) -> None:
        settings = GuardSettings(
            audience=audience,
            blocked_hubs=blocked_hubs,
            required_privileges=required_privileges or (),
            max_body=max_body,
        )
        if expected_hubs is not _ABSENT:
            settings["expected_hubs"] = expected_hubs
        # Other guards refuse an empty DID. Here it is the default, which callers may pass on.
        if expected_hub:
            settings["expected_hub"] = expected_hub
        elif expected_hub is not _ABSENT:
            warn_of_empty("expected_hub")
        if owner_passport:
            settings["owner_passport"] = owner_passport
        elif owner_passport is not _ABSENT:
            warn_of_empty("owner_passport")
        self._app = app
        self._guard = Guard(verifier, settings, "exempt_paths", exempt_paths)

    async def __call__(self, scope: _Message, receive: _Receive, send: _Send) -> None:
        if scope["type"] not in ("http", "websocket", "lifespan"):
            raise ValueError(f"cannot check a connection of type {scope['type']!r}")
        if scope["type"] == "lifespan" or self._guard.exempts(scopes.raw_path(scope)):
            await self._app(scope, receive, send)
            return
        request, body = scopes.request(scope), b""
        try:
            with request.rejecting():
                request.check_head()
                if scope["type"] == "http":
                    body = await self._read_body(scope, receive)
                    receive = _replaying(body, receive)
                receipt = await self._guard.check_async(request, body)
        except Rejected as rejection:
            await _turn_away(scope, send, rejection)
        except _Disconnected:
            return
        else:
            await self._app({**scope, **receipt.entries()}, receive, send)

    async def _read_body(self, scope: _Message, receive: _Receive) -> bytes:
        length = self._guard.declared_length(scopes.content_length(scope))
        body, event = bytearray(), await _first_event(receive)
        while event["type"] == "http.request":
            body += event.get("body", b"")
            self._guard.check_size(len(body))
            if not event.get("more_body"):
                if length is not None and len(body) < length:
                    raise read_elsewhere(f"{len(body)} of its {length} bytes are left")
                return bytes(body)
            event = await receive()
        raise _Disconnected


async def _first_event(receive: _Receive) -> _Message:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        # Trio, which has no asyncio timers.
        return await receive()
    try:
        async with asyncio.timeout(_FIRST_CHUNK_TIMEOUT):
            return await receive()
    except TimeoutError:
        raise read_elsewhere(f"none of it came in {_FIRST_CHUNK_TIMEOUT} s") from None


def _replaying(body: bytes, receive: _Receive) -> _Receive:
    """Hands the app the body that was checked, and then the connection's later events."""
    pending: list[_Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def replay() -> _Message:
        return pending.pop() if pending else await receive()

    return replay


async def _turn_away(scope: _Message, send: _Send, rejection: Rejected) -> None:
    response = "http.response"
    if scope["type"] == "websocket":
        response = "websocket.http.response"
        if response not in (scope.get("extensions") or {}):
            # The server answers 403.
            await send({"type": "websocket.close"})
            return
    headers = [(name.lower().encode(), value.encode()) for name, value in rejection.headers()]
    await send({"type": f"{response}.start", "status": rejection.status, "headers": headers})
    await send({"type": f"{response}.body", "body": rejection.text.encode()})
