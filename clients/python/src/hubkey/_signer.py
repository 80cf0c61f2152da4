"""What the signers of all HTTP and gRPC libraries share."""

import asyncio
from collections.abc import MutableMapping
from typing import Protocol

from hubkey import _calls as calls
from hubkey import http
from hubkey._client import AsyncClient, Client
from hubkey._request import Body

_LIFETIME = 60


class Signer(Protocol):
    """A `Client`, or a hub from `hubkey.testing`."""

    def sign(self, body: Body, *, audience: str, purpose: str = "") -> calls.SignedMessage: ...


def check_audience(audience: str) -> str:
    if not audience:
        raise ValueError("audience is empty; name the receiver that requests are for")
    return audience


def prove(signer: Signer, binding: bytes, audience: str, timeout: float | None = None) -> str:
    if timeout is not None and isinstance(signer, Client):
        call = calls.sign(binding, audience, http.PURPOSE, _LIFETIME)
        return signer._caller.run(call, timeout).proof
    return signer.sign(binding, audience=audience, purpose=http.PURPOSE).proof


async def prove_async(signer: Signer | AsyncClient, binding: bytes, audience: str) -> str:
    if isinstance(signer, AsyncClient):
        return (await signer.sign(binding, audience=audience, purpose=http.PURPOSE)).proof
    return await asyncio.to_thread(prove, signer, binding, audience)


def set_proof(headers: MutableMapping[str, str], binding: bytes, proof: str) -> None:
    remove_proof(headers)
    headers.update(http.headers(binding, proof))


def remove_proof(headers: MutableMapping[str, str]) -> None:
    for name in (http.HEADER, http._QUERY_HEADER):
        headers.pop(name, None)
