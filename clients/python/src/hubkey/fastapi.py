"""A FastAPI dependency that lets only signed requests through. It needs the extra `fastapi`."""

from typing import Unpack

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from hubkey import _asgi_scope as scopes
from hubkey._guard import AnyVerifier, Guard, GuardSettings
from hubkey._inbound import Receipt, Rejected, read_elsewhere
from hubkey._request import VerifiedMessage

__all__ = ["HubkeyDependency"]


class HubkeyDependency:
    """For `Depends`: checks the request's proof, and gives its `VerifiedMessage`.

    A refusal is an `HTTPException` whose detail is the reason. FastAPI reads a route's declared
    body before any dependency runs. To bound that, or to guard a route with `Form` or `File`
    parameters, put `hubkey.asgi.HubkeyMiddleware` in front.
    """

    def __init__(self, verifier: AnyVerifier, **settings: Unpack[GuardSettings]) -> None:
        self._guard = Guard(verifier, settings)

    async def __call__(self, request: Request) -> VerifiedMessage:
        inbound = scopes.request(request.scope)
        try:
            with inbound.rejecting():
                inbound.check_head()
                body = await self._read_body(request, inbound.receipt)
                receipt = await self._guard.check_async(inbound, body)
        except Rejected as rejection:
            raise HTTPException(rejection.status, rejection.text, rejection.challenge()) from None
        request.scope.update(receipt.entries())
        return receipt.message

    async def _read_body(self, request: Request, receipt: object) -> bytes:
        length = self._guard.declared_length(scopes.content_length(request.scope))
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                self._guard.check_size(len(body))
        except ClientDisconnect:
            raise read_elsewhere("the sender hung up") from None
        except RuntimeError:
            # The form parser keeps no bytes, but it got them from the middleware if there is one.
            if not isinstance(receipt, Receipt):
                raise read_elsewhere("a form needs hubkey.asgi.HubkeyMiddleware") from None
            self._guard.check_size(len(receipt.body))
            return receipt.body
        if length is not None and len(body) < length:
            raise read_elsewhere(f"{len(body)} of its {length} bytes are left")
        # Where `Request.body`, which has no limit, keeps its result for the handler.
        request._body = bytes(body)
        return request._body
