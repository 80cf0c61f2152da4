"""Server interceptors. They take a handler's deserializer away, and so get a message's bytes."""

import asyncio
import contextlib
import inspect
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextvars import ContextVar
from typing import Any, Unpack

import grpc

from hubkey._client import AsyncClient, Client
from hubkey._errors import NoVerdict, Reason, Refused
from hubkey._guard import AnyVerifier, Guard, GuardSettings, require_blocking
from hubkey._inbound import Inbound, Receipt, Rejected
from hubkey._log import log
from hubkey._request import VerifiedMessage
from hubkey._verifier import Verifier
from hubkey.grpc._binding import METADATA_KEY, METHOD, frame

_Check = Callable[[Inbound, bytes], Receipt]

_receipt: ContextVar[Receipt | None] = ContextVar("hubkey_receipt", default=None)


def verified_message() -> VerifiedMessage:
    """The accepted message of the call that this handler is serving.

    Raises:
        LookupError: The method is exempt, or the server has no interceptor.
    """
    if (receipt := _receipt.get()) is None:
        raise LookupError("no hubkey interceptor has accepted this call")
    return receipt.message


class HubkeyInterceptor(grpc.ServerInterceptor):
    """Lets only signed unary calls through a `grpc.server`. Streaming calls are refused.

    List it first among the interceptors, so that the others see messages and not bytes.

    Args:
        exempt_methods: Methods that need no proof, such as "/grpc.health.v1.Health/Check".
    """

    def __init__(
        self,
        verifier: Verifier | Client,
        *,
        exempt_methods: Collection[str] = (),
        **settings: Unpack[GuardSettings],
    ) -> None:
        require_blocking(verifier, "HubkeyInterceptor")
        self._guard = Guard(verifier, settings, "exempt_methods", exempt_methods)

    def intercept_service(
        self, continuation: Callable[[Any], Any], handler_call_details: grpc.HandlerCallDetails
    ) -> Any:
        handler = continuation(handler_call_details)
        if handler is None or self._guard.exempts(handler_call_details.method.encode()):
            return handler
        return _GuardedCall(self._guard, handler, handler_call_details).blocking(self._guard.check)


class AsyncHubkeyInterceptor(grpc.aio.ServerInterceptor):
    """`HubkeyInterceptor` for a `grpc.aio.server`."""

    def __init__(
        self,
        verifier: AnyVerifier,
        *,
        exempt_methods: Collection[str] = (),
        **settings: Unpack[GuardSettings],
    ) -> None:
        self._guard = Guard(verifier, settings, "exempt_methods", exempt_methods)
        self._needs_loop = isinstance(verifier, AsyncClient)

    async def intercept_service(
        self,
        continuation: Callable[[Any], Awaitable[Any]],
        handler_call_details: grpc.HandlerCallDetails,
    ) -> Any:
        guard, handler = self._guard, await continuation(handler_call_details)
        if handler is None or guard.exempts(handler_call_details.method.encode()):
            return handler
        call = _GuardedCall(guard, handler, handler_call_details)
        if handler.unary_unary is None or inspect.iscoroutinefunction(handler.unary_unary):
            return call.asynchronous()
        # A plain function must stay one, to be run in a thread and with a blocking context.
        loop = asyncio.get_running_loop()

        def check_on_loop(request: Inbound, body: bytes) -> Receipt:
            return asyncio.run_coroutine_threadsafe(guard.check_async(request, body), loop).result()

        return call.blocking(check_on_loop if self._needs_loop else guard.check)


class _GuardedCall:
    """Makes the handler that stands in for the application's."""

    def __init__(self, guard: Guard, handler: Any, details: grpc.HandlerCallDetails) -> None:
        self._guard, self._handler, self._details = guard, handler, details
        self._is_stream = handler.request_streaming or handler.response_streaming

    def blocking(self, check: _Check) -> Any:
        def serve(data: Any, context: Any) -> Any:
            request = self._request()
            try:
                with request.rejecting():
                    receipt = check(request, self._body(data))
                message = self._deserialize(data)
            except Rejected as rejection:
                # Under an asyncio server, `abort` returns.
                return context.abort(rejection.code, rejection.text)
            with _serving(receipt):
                return self._handler.unary_unary(message, context)

        return self._stand_in(serve)

    def asynchronous(self) -> Any:
        async def serve(data: Any, context: Any) -> Any:
            request = self._request()
            try:
                with request.rejecting():
                    receipt = await self._guard.check_async(request, self._body(data))
                message = self._deserialize(data)
            except Rejected as rejection:
                return await context.abort(rejection.code, rejection.text)
            with _serving(receipt):
                return await self._handler.unary_unary(message, context)

        return self._stand_in(serve)

    def _stand_in(self, serve: Callable[[Any, Any], Any]) -> Any:
        if self._is_stream:
            # Of the kinds of handler, this one runs without waiting for a message.
            return grpc.stream_stream_rpc_method_handler(serve)
        return grpc.unary_unary_rpc_method_handler(serve, None, self._handler.response_serializer)

    def _request(self) -> Inbound:
        metadata = self._details.invocation_metadata or ()
        proofs = [str(value) for key, value in metadata if key == METADATA_KEY]
        return Inbound(METHOD, self._details.method.encode(), proofs, _receipt.get())

    def _body(self, data: object) -> bytes:
        if self._is_stream:
            detail = "a streaming call cannot be signed; to allow it, list it in exempt_methods"
            log.warning("refused %s: %s", self._details.method, detail)
            raise Refused(Reason.MALFORMED, detail)
        if not isinstance(data, bytes):
            detail = "the body was decoded before the guard; list the hubkey interceptor first"
            raise NoVerdict(grpc.StatusCode.FAILED_PRECONDITION, detail)
        body = frame(data)
        self._guard.check_size(len(body))
        return body

    def _deserialize(self, data: bytes) -> Any:
        deserialize = self._handler.request_deserializer
        try:
            return data if deserialize is None else deserialize(data)
        except Exception:
            log.exception("cannot deserialize a request for %s", self._details.method)
            raise Rejected(
                500, grpc.StatusCode.INTERNAL, "cannot deserialize the request"
            ) from None


@contextlib.contextmanager
def _serving(receipt: Receipt) -> Iterator[None]:
    token = _receipt.set(receipt)
    try:
        yield
    finally:
        _receipt.reset(token)
