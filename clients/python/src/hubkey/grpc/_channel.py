"""Channels that sign. A client interceptor would not do: it never sees a message's bytes."""

import asyncio
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Self, cast

import grpc

from hubkey import http
from hubkey._client import AsyncClient
from hubkey._errors import CallFailed
from hubkey._guard import require_blocking
from hubkey._signer import Signer, check_audience, prove, prove_async
from hubkey.grpc._binding import METADATA_KEY, METHOD, frame


def signed_channel(channel: grpc.Channel, signer: Signer, *, audience: str) -> grpc.Channel:
    """Wraps a channel so that `signer` signs each unary call for `audience`.

    Streaming calls go out unsigned. A call that cannot be signed raises `hubkey.CallFailed`.
    Wrap the result in any interceptors, so that each of their retries is signed anew.
    """
    require_blocking(signer, "signed_channel")
    if isinstance(channel, grpc.aio.Channel):
        raise TypeError("an asyncio channel needs signed_async_channel")
    return cast(grpc.Channel, _BlockingChannel(channel, _Method, signer, check_audience(audience)))


def signed_async_channel(
    channel: grpc.aio.Channel, signer: Signer | AsyncClient, *, audience: str
) -> grpc.aio.Channel:
    """`signed_channel` for asyncio. The channel's own interceptors see a request as bytes."""
    if isinstance(channel, grpc.Channel):
        raise TypeError("a blocking channel needs signed_channel")
    return cast(
        grpc.aio.Channel, _AsyncChannel(channel, _AsyncMethod, signer, check_audience(audience))
    )


@dataclass(frozen=True)
class _Channel:
    """Passes all but unary calls on to the channel, whatever a version of gRPC has there."""

    _channel: Any
    _method_type: type["_BaseMethod"]
    _signer: Any
    _audience: str

    def unary_unary(
        self,
        method: str,
        request_serializer: Callable[[Any], bytes] | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> "_BaseMethod":
        send = self._channel.unary_unary(method, None, *args, **kwargs)
        serialize = request_serializer or bytes
        return self._method_type(method, serialize, send, self._signer, self._audience)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)


@grpc.Channel.register
class _BlockingChannel(_Channel):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()


@grpc.aio.Channel.register
class _AsyncChannel(_Channel):
    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._channel.close(None)


@dataclass(frozen=True)
class _BaseMethod:
    _name: str
    _serialize: Callable[[Any], bytes]
    _send: Any
    _signer: Any
    _audience: str

    def _binding(self, data: bytes) -> bytes:
        return http.outgoing(METHOD, self._name, frame(data))


class _Method(_BaseMethod):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._start(self._send, *args, **kwargs)

    def with_call(self, *args: Any, **kwargs: Any) -> Any:
        return self._start(self._send.with_call, *args, **kwargs)

    def future(self, *args: Any, **kwargs: Any) -> Any:
        """Blocks until the call is signed."""
        return self._start(self._send.future, *args, **kwargs)

    def _start(
        self,
        send: Any,
        request: Any,
        timeout: float | None = None,
        metadata: Any = None,
        credentials: Any = None,
        wait_for_ready: bool | None = None,
        compression: Any = None,
    ) -> Any:
        deadline, data = _deadline(timeout), self._serialize(request)
        proof = prove(self._signer, self._binding(data), self._audience, timeout)
        options = _options(deadline, metadata, proof)
        return send(data, credentials=credentials, wait_for_ready=wait_for_ready, **options)


class _AsyncMethod(_BaseMethod):
    def __call__(
        self, request: Any, *, timeout: float | None = None, metadata: Any = None, **others: Any
    ) -> "_AsyncCall":
        deadline, data = _deadline(timeout), self._serialize(request)

        async def start() -> Any:
            try:
                async with asyncio.timeout(_remaining(deadline)):
                    proof = await prove_async(self._signer, self._binding(data), self._audience)
            except TimeoutError:
                detail = "the call was not signed within its deadline"
                raise CallFailed(grpc.StatusCode.DEADLINE_EXCEEDED, detail) from None
            return self._send(data, **others | _options(deadline, metadata, proof))

        return _AsyncCall(asyncio.ensure_future(start()), deadline)


class _AsyncCall(grpc.aio.UnaryUnaryCall):  # type: ignore[type-arg]
    """A call that starts once it is signed. `_signing` gives gRPC's own call."""

    def __init__(self, signing: "asyncio.Future[Any]", deadline: float | None) -> None:
        self._signing, self._deadline = signing, deadline

    def __await__(self) -> Generator[Any, None, Any]:
        call = yield from self._signing.__await__()
        return (yield from call.__await__())

    def cancel(self) -> bool:
        call = self._started()
        return bool((self._signing if call is None else call).cancel())

    def cancelled(self) -> bool:
        call = self._started()
        return bool((self._signing if call is None else call).cancelled())

    def done(self) -> bool:
        call = self._started()
        return bool((self._signing if call is None else call).done())

    def time_remaining(self) -> float | None:
        return _remaining(self._deadline)

    def add_done_callback(self, callback: Callable[[Any], object]) -> None:
        def follow(_: object) -> None:
            if self.done():
                callback(self)
            else:
                self._started().add_done_callback(lambda _: callback(self))

        self._signing.add_done_callback(follow)

    async def initial_metadata(self) -> Any:
        return await (await self._signing).initial_metadata()

    async def trailing_metadata(self) -> Any:
        return await (await self._signing).trailing_metadata()

    async def code(self) -> Any:
        await asyncio.wait([self._signing])
        if self._signing.cancelled():
            return grpc.StatusCode.CANCELLED
        return await self._signing.result().code()

    async def details(self) -> Any:
        return await (await self._signing).details()

    async def wait_for_connection(self) -> None:
        await (await self._signing).wait_for_connection()

    def _started(self) -> Any:
        signing = self._signing
        is_signed = signing.done() and not signing.cancelled() and signing.exception() is None
        return signing.result() if is_signed else None


def _deadline(timeout: float | None) -> float | None:
    return None if timeout is None else time.monotonic() + timeout


def _remaining(deadline: float | None) -> float | None:
    return None if deadline is None else max(0, deadline - time.monotonic())


def _options(deadline: float | None, metadata: Any, proof: str) -> dict[str, Any]:
    others = [(key, value) for key, value in metadata or () if key != METADATA_KEY]
    return {
        "timeout": _remaining(deadline),
        "metadata": (*others, (METADATA_KEY, proof)),
        # The frame that is signed is the frame that is sent.
        "compression": grpc.Compression.NoCompression,
    }
