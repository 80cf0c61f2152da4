"""Signs the requests of an httpx client. It needs the extra `httpx`."""

import contextlib
from collections.abc import AsyncGenerator, Callable, Generator, Iterator
from typing import Any

import httpx

from hubkey import http
from hubkey._client import AsyncClient
from hubkey._log import warn_once
from hubkey._signer import Signer, prove, prove_async, remove_proof, set_proof

__all__ = ["HubkeyAuth"]


class HubkeyAuth(httpx.Auth):
    """Has `signer`'s server sign each request for `audience`. The body is read into memory.

    A redirect is followed with no proof, since its target is the receiver's choice. That takes
    the `trace` extension, which httpx's own network transports have.
    """

    def __init__(self, signer: Signer | AsyncClient, *, audience: str) -> None:
        if not audience:
            warn_once("HubkeyAuth's audience is empty, so it can sign no request")
        self._signer = signer
        self._audience = audience

    def sync_auth_flow(
        self, request: httpx.Request
    ) -> Generator[httpx.Request, httpx.Response, None]:
        if isinstance(self._signer, AsyncClient):
            raise TypeError("httpx.Client needs a hubkey.Client, not an AsyncClient")
        request.read()
        binding = _binding(request)
        set_proof(request.headers, binding, prove(self._signer, binding, self._audience))
        theirs = request.extensions.get("trace")

        def trace(event: str, info: dict[str, Any]) -> None:
            _withdraw_on_redirect(request, event, info)
            if theirs:
                theirs(event, info)

        with _tracing(request, trace):
            _warn_of_leak(request, (yield request))

    async def async_auth_flow(
        self, request: httpx.Request
    ) -> AsyncGenerator[httpx.Request, httpx.Response]:
        await request.aread()
        binding = _binding(request)
        proof = await prove_async(self._signer, binding, self._audience)
        set_proof(request.headers, binding, proof)
        theirs = request.extensions.get("trace")

        async def trace(event: str, info: dict[str, Any]) -> None:
            _withdraw_on_redirect(request, event, info)
            if theirs:
                await theirs(event, info)

        with _tracing(request, trace):
            _warn_of_leak(request, (yield request))


def _binding(request: httpx.Request) -> bytes:
    # Where the extension is set, httpx sends it in place of the URL's path and query.
    target = request.extensions.get("target", request.url.raw_path)
    return http.outgoing(request.method, target, request.content)


@contextlib.contextmanager
def _tracing(request: httpx.Request, trace: Callable[..., object]) -> Iterator[None]:
    extensions = request.extensions
    request.extensions = {**extensions, "trace": trace}
    try:
        yield
    finally:
        request.extensions = extensions


def _withdraw_on_redirect(request: httpx.Request, event: str, info: dict[str, Any]) -> None:
    """httpx copies the request's headers to a redirect, and shows an auth flow only the end."""
    if event.endswith(".receive_response_headers.complete"):
        # Its place differs between HTTP/1.1 and HTTP/2.
        status = next(part for part in info["return_value"] if isinstance(part, int))
        if httpx.codes.is_redirect(status):
            remove_proof(request.headers)


def _warn_of_leak(request: httpx.Request, response: httpx.Response) -> None:
    if response.next_request is not None:
        remove_proof(response.next_request.headers)
    if response.request is not request and http.HEADER in response.request.headers:
        warn_once(
            "a redirect was followed with the proof, since this httpx transport has no trace "
            "extension; switch follow_redirects off"
        )
