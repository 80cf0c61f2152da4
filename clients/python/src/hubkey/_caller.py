"""Makes unary calls, each within its deadline, over a channel that is replaced when it must be."""

import abc
import asyncio
import os
import threading
import time
from concurrent.futures import Future
from typing import Generic, TypeVar

import grpc

from hubkey import _fork
from hubkey._calls import Call, T
from hubkey._errors import CallFailed
from hubkey._token import Metadata
from hubkey._transport import Security, Transport

Channel = TypeVar("Channel", grpc.Channel, grpc.aio.Channel)

# A parent's channels, which a child must neither use nor destroy.
_inherited: list[object] = []


class _Channels(abc.ABC, Generic[Channel]):
    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self._lock = _fork.lock()
        self._pid = os.getpid()
        self._channel: Channel | None = None
        self._certificate = b""
        # A pinned channel trusts one certificate, and the server may since have got another.
        self._in_doubt = False
        self._handshake: Future[Security] | None = None

    @abc.abstractmethod
    def _open(self, security: Security) -> Channel: ...

    @abc.abstractmethod
    def _retire(self, channel: Channel) -> None:
        """Closes a channel once the calls on it have had their time."""

    def _current(self) -> Channel | Future[Security]:
        """The channel, or else the handshake to wait for, which all waiting calls share."""
        with self._lock:
            self._leave_parent()
            if self._channel is not None and not self._in_doubt:
                return self._channel
            if not self.transport.pinned:
                return self._adopt(self.transport.security())
            if self._handshake is None or self._handshake.done():
                handshake: Future[Security] = Future()
                # So that one call's deadline does not cancel it for the others.
                handshake.set_running_or_notify_cancel()
                threading.Thread(target=self._shake_hands, args=[handshake], daemon=True).start()
                self._handshake = handshake
            return self._handshake

    def _shake_hands(self, handshake: Future[Security]) -> None:
        try:
            handshake.set_result(self.transport.security())
        except Exception as error:
            handshake.set_exception(error)

    def _adopt(self, security: Security) -> Channel:
        with self._lock:
            if self._channel is None or security.certificate != self._certificate:
                if self._channel is not None:
                    self._retire(self._channel)
                self._channel, self._certificate = self._open(security), security.certificate
            self._in_doubt = False
            return self._channel

    def _take(self) -> Channel | None:
        with self._lock:
            self._leave_parent()
            channel, self._channel = self._channel, None
        return channel

    def _leave_parent(self) -> None:
        if self._pid != os.getpid():
            _inherited.append(self._channel)
            self._pid, self._channel, self._handshake = os.getpid(), None, None

    def _deadline(self, timeout: float | None) -> float:
        own = self.transport.timeout
        return time.monotonic() + (own if timeout is None else min(own, timeout))

    def _has_new_token(self, cause: grpc.RpcError, sent: Metadata) -> bool:
        # A server that refuses the token has done nothing, so the call is safe to repeat.
        refused = cause.code() is grpc.StatusCode.UNAUTHENTICATED
        return refused and self.transport.token.replaces(sent)

    def _failure(self, cause: Exception, error: type[CallFailed]) -> CallFailed:
        if isinstance(cause, CallFailed):
            return error(cause.code, cause.detail)
        if not isinstance(cause, grpc.RpcError):
            detail = f"{self.transport.url}: no TLS handshake within the deadline"
            return error(grpc.StatusCode.DEADLINE_EXCEEDED, detail)
        if self.transport.pinned and cause.code() is grpc.StatusCode.UNAVAILABLE:
            self._in_doubt = True
        return self.transport.failure(cause, error)


class Caller(_Channels[grpc.Channel]):
    def run(self, call: Call[T], timeout: float | None = None) -> T:
        """`timeout` can only shorten the transport's."""
        deadline, token = self._deadline(timeout), self.transport.token
        try:
            channel = self._current()
            if isinstance(channel, Future):
                channel = self._adopt(channel.result(deadline - time.monotonic()))
            sent = token.metadata
            try:
                response = call.start(channel, sent, deadline)
            except grpc.RpcError as cause:
                if not self._has_new_token(cause, sent):
                    raise
                response = call.start(channel, token.metadata, deadline)
        except (grpc.RpcError, CallFailed, TimeoutError) as cause:
            raise self._failure(cause, call.error) from None
        return call.finish(response)

    def close(self) -> None:
        if channel := self._take():
            channel.close()

    def _open(self, security: Security) -> grpc.Channel:
        return self.transport.channel(security)

    def _retire(self, channel: grpc.Channel) -> None:
        timer = threading.Timer(self.transport.timeout, channel.close)
        timer.daemon = True
        timer.start()


class AsyncCaller(_Channels[grpc.aio.Channel]):
    async def run(self, call: Call[T]) -> T:
        deadline, token = self._deadline(None), self.transport.token
        try:
            channel = self._current()
            if isinstance(channel, Future):
                async with asyncio.timeout(deadline - time.monotonic()):
                    channel = self._adopt(await asyncio.wrap_future(channel))
            sent = token.metadata
            try:
                response = await call.start(channel, sent, deadline)
            except grpc.RpcError as cause:
                if not self._has_new_token(cause, sent):
                    raise
                response = await call.start(channel, token.metadata, deadline)
        except (grpc.RpcError, CallFailed, TimeoutError) as cause:
            raise self._failure(cause, call.error) from None
        return call.finish(response)

    async def close(self) -> None:
        if channel := self._take():
            await channel.close(None)

    def _open(self, security: Security) -> grpc.aio.Channel:
        return self.transport.async_channel(security)

    def _retire(self, channel: grpc.aio.Channel) -> None:
        loop = asyncio.get_running_loop()
        loop.call_later(self.transport.timeout, lambda: loop.create_task(channel.close(None)))
