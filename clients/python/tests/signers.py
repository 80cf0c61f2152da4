"""Each HTTP library with its signer, behind one way to post."""

import asyncio
import io

import httpx
import requests
from support import PATIENCE, serving

import hubkey.httpx
import hubkey.requests
from hubkey.testing import Hub

_SETTINGS = {"follow_redirects": True, "timeout": PATIENCE, "trust_env": False, "verify": False}


def with_httpx(hub, url, headers=None):
    with httpx.Client(auth=hubkey.httpx.HubkeyAuth(hub, audience="shop"), **_SETTINGS) as web:
        return web.post(url, content=b"hi", headers=headers)


def with_async_httpx(hub, url, headers=None):
    async def post():
        auth = hubkey.httpx.HubkeyAuth(hub, audience="shop")
        async with httpx.AsyncClient(auth=auth, **_SETTINGS) as web:
            return await web.post(url, content=b"hi", headers=headers)

    return asyncio.run(post())


def with_requests(hub, url, headers=None):
    with requests.Session() as web:
        web.auth, web.trust_env = hubkey.requests.HubkeyAuth(hub, audience="shop"), False
        return web.post(url, io.BytesIO(b"hi"), headers=headers, timeout=PATIENCE)


SENDERS = [with_httpx, with_async_httpx, with_requests]


def redirected(send, status):
    """The hubkey headers that a receiver sees, and then the origin that it redirects to."""
    seen = []

    def answering(status, headers):
        def app(environ, start_response):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            seen.append(sorted(name for name in environ if "HUBKEY" in name))
            start_response(f"{status} Status", headers)
            return []

        return app

    with (
        serving(answering(200, [])) as other,
        serving(answering(status, [("Location", f"{other}/?a=1")])) as first,
    ):
        assert send(Hub(), f"{first}/?a=1").status_code == 200
    return seen
