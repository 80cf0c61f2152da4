import asyncio
import hashlib
import socket
import threading

import httpx
import pytest
import uvicorn
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route
from support import PATIENCE

import hubkey
from hubkey import asgi, http
from hubkey.asgi import HubkeyMiddleware
from hubkey.httpx import HubkeyAuth


@pytest.mark.parametrize(
    ("sent", "target"),
    [
        ("/a%2fb/%7e?x=1+2&y=%c3%a9", "/a%2Fb/%7E?x=1+2&y=%C3%A9"),
        ("/café?q='a b'&r=[1]", "/caf%C3%A9?q=%27a%20b%27&r=%5B1%5D"),
        ("/100%?", "/100%25"),
        ("//a//b/?x=?", "//a//b/?x=?"),
        ("/%%41%4\n", "/%25%41%254%0A"),
        ("/.../a.?x=/../", "/.../a.?x=/../"),
        ("", "/"),
        ("?x", "/?x"),
    ],
)
def test_both_sides_bind_the_documented_bytes(sent, target):
    lines = f"hubkey-http-v1\npatch\n{target}\n{hashlib.sha256(b'hi').hexdigest()}".encode()
    assert http.incoming("patch", sent, b"hi") == lines
    assert http.outgoing("patch", f"https://hub.example:1{sent}#part", b"hi") == lines


@pytest.mark.parametrize(
    ("method", "url", "cause"),
    [
        ("GET", "/a/../b", "segment"),
        ("GET", "/a/.?x", "segment"),
        ("GET", "http://hub.example/%2e%2E/", "segment"),
        ("GET", "hub.example/a", "must start"),
        ("GET\n/a", "/b", "not an HTTP method"),
    ],
)
def test_a_signer_refuses_what_is_ambiguous(method, url, cause):
    with pytest.raises(ValueError, match=cause):
        http.outgoing(method, url)


async def echo(request):
    return Response(request.scope["hubkey"].hub_did.encode() + await request.body())


def shop(verifier, **settings):
    app = Starlette(routes=[Route("/{rest:path}", echo, methods=["GET", "POST", "PUT"])])
    app.add_middleware(HubkeyMiddleware, verifier=verifier, audience="shop", max_body=8, **settings)
    return app


@pytest.fixture(scope="module", params=[hubkey.Verifier, hubkey.AsyncClient, hubkey.Client])
def site(request, server):
    """The URL of a real web server behind the middleware."""
    args = () if request.param is hubkey.Verifier else (server.invite, server.token("verify"))
    app = shop(request.param(*args), expected_hub=server.hub.did)
    web = uvicorn.Server(uvicorn.Config(app, lifespan="on", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=web.run, args=([listener],), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        web.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def web(server):
    auth = HubkeyAuth(server.client("sign"), audience="shop")
    with httpx.Client(auth=auth, timeout=PATIENCE, trust_env=False) as client:
        yield client


def test_signed_requests_reach_the_app_with_their_body(site, web, server):
    for target in ("", "/a%2fb?x=%c3%a9", "/café?q='a b'", "/100%?", "/a/../b", "/" + "x" * 9000):
        response = web.post(site + target, content=iter([b"1234", b"5678"]))
        assert (response.status_code, response.text) == (200, server.hub.did + "12345678"), target


def test_a_proof_fits_one_request_once(site, web, server):
    binding = http.outgoing("POST", "/a%2Fb?x=1", b"hi")
    signed = server.client("sign").sign(binding, audience="shop", purpose=http.PURPOSE)

    def send(method="POST", target="/a%2Fb?x=1", body=b"hi", copies=1):
        headers = [(http.HEADER, signed.proof)] * copies
        response = web.request(method, site + target, content=body, headers=headers, auth=None)
        challenge = "Hubkey" if response.status_code == 401 else None
        assert response.headers.get("WWW-Authenticate") == challenge
        return response.status_code, response.text

    mismatch = (401, "REASON_BODY_MISMATCH")
    assert send(method="PUT") == send(body=b"ho") == mismatch
    assert send(target="/a/b?x=1") == send(target="/a%2Fb?x=2") == mismatch
    assert send(copies=0) == send(copies=2) == (401, "REASON_MALFORMED")
    assert send(body=bytes(9)) == send(body=iter([bytes(5)] * 2)) == (413, "BODY_TOO_LARGE")
    assert send() == (200, server.hub.did + "hi")
    assert send() == (401, "REASON_REPLAYED")


def test_an_async_httpx_client_signs_with_either_client(server):
    async def post():
        transport = httpx.ASGITransport(shop(hubkey.Verifier(), expected_hub=server.hub.did))
        async with (
            hubkey.AsyncClient(server.invite, server.token("sign")) as signer,
            httpx.AsyncClient(transport=transport, base_url="http://localhost") as web,
        ):
            auths = [HubkeyAuth(each, audience="shop") for each in (signer, server.client("sign"))]
            return [(await web.post("/?x", content=b"hi", auth=auth)).text for auth in auths]

    assert asyncio.run(post()) == [server.hub.did + "hi"] * 2


@pytest.fixture
def drive(hub, clock):
    """Calls the middleware directly, and returns what it sent; the app sends "app"."""

    def run(verifier=None, events=({"type": "http.request"},), **changes):
        proof = hub.prove(http.outgoing("GET", "/"), purpose=http.PURPOSE)
        headers = [(b"hubkey-proof", proof.encode())]
        scope = {"type": "http", "raw_path": b"/", "headers": headers, **changes}
        sent, pending = [], list(events)

        async def receive():
            return pending.pop(0) if pending else await asyncio.Future()

        async def send(event):
            sent.append(event.get("status") or event.get("body") or event["type"])

        async def app(*_):
            sent.append("app")

        verifier = verifier or hubkey.Verifier(clock=clock)
        middleware = HubkeyMiddleware(app, verifier, audience="shop", expected_hub=hub.did)
        asyncio.run(middleware(scope, receive, send))
        return sent

    return run


def test_no_verdict_is_a_503(drive, scripted):
    assert drive() == ["app"]
    assert drive(raw_path=None) == [503, b"NO_VERDICT"]
    scripted.answer = b"\xff"
    with hubkey.Client(scripted.url) as client:
        assert drive(client) == [503, b"NO_VERDICT"]


def test_a_sender_that_hangs_up_reaches_no_app(drive):
    events = [{"type": "http.request", "more_body": True}, {"type": "http.disconnect"}]
    assert drive(events=events) == []


def test_a_body_that_never_comes_is_no_verdict(drive, monkeypatch, caplog):
    monkeypatch.setattr(asgi, "_FIRST_CHUNK_TIMEOUT", 0)
    assert drive(events=[]) == [503, b"NO_VERDICT"]
    assert "read before the guard" in caplog.text


def test_a_websocket_handshake_needs_a_proof_too(drive):
    assert drive(type="websocket") == ["app"]
    assert drive(type="websocket", headers=[]) == ["websocket.close"]
    extensions = {"websocket.http.response": {}}
    assert drive(type="websocket", headers=[], extensions=extensions) == [401, b"REASON_MALFORMED"]


def test_a_bad_did_fails_at_start_up():
    with pytest.raises(ValueError, match="expected_hub"):
        HubkeyMiddleware(echo, hubkey.Verifier(), expected_hub="did:web:x")
