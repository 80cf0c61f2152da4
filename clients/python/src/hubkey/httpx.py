"""Signs the requests of an httpx client. It needs the extra `httpx`."""

import asyncio
from collections.abc import AsyncGenerator, Generator

import httpx

from hubkey import http
from hubkey._client import AsyncClient, Client

__all__ = ["HubkeyAuth"]


class HubkeyAuth(httpx.Auth):
    """Has `signer`'s server sign each request for `audience`. The body is read into memory.

    A redirect that httpx follows is not signed again, since its target is the receiver's choice.
    """

    def __init__(self, signer: Client | AsyncClient, *, audience: str) -> None:
        self._signer = signer
        self._audience = audience

    def sync_auth_flow(
        self, request: httpx.Request
    ) -> Generator[httpx.Request, httpx.Response, None]:
        if isinstance(self._signer, AsyncClient):
            raise TypeError("httpx.Client needs a hubkey.Client, not an AsyncClient")
        request.read()
        request.headers[http.HEADER] = self._proof(self._signer, request)
        yield request

    async def async_auth_flow(
        self, request: httpx.Request
    ) -> AsyncGenerator[httpx.Request, httpx.Response]:
        await request.aread()
        if isinstance(self._signer, AsyncClient):
            signing = self._signer.sign(
                _binding(request), audience=self._audience, purpose=http.PURPOSE
            )
            proof = (await signing).proof
        else:
            proof = await asyncio.to_thread(self._proof, self._signer, request)
        request.headers[http.HEADER] = proof
        yield request

    def _proof(self, signer: Client, request: httpx.Request) -> str:
        return signer.sign(_binding(request), audience=self._audience, purpose=http.PURPOSE).proof


def _binding(request: httpx.Request) -> bytes:
    # Where the extension is set, httpx sends it in place of the URL's path and query.
    target = request.extensions.get("target", request.url.raw_path)
    return http.outgoing(request.method, target, request.content)
