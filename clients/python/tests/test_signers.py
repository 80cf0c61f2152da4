"""httpx and requests: what is signed is what is sent, and only to where it was meant to go."""

import asyncio
import io

import httpx
import pytest
import requests
from signers import SENDERS, redirected
from support import PATIENCE, serving

import hubkey.httpx
import hubkey.requests
from hubkey import http, wsgi
from hubkey.testing import Hub


@pytest.fixture(scope="module")
def hub():
    return Hub()


@pytest.fixture(scope="module")
def site(hub):
    def echo(environ, start_response):
        start_response("200 OK", [("Query", environ.get("HTTP_HUBKEY_QUERY", "none"))])
        return [environ["wsgi.input"].read()]

    with serving(wsgi.HubkeyMiddleware(echo, hub.verifier(audience="shop"))) as url:
        yield url


@pytest.fixture
def session(hub):
    with requests.Session() as session:
        session.auth, session.trust_env = hubkey.requests.HubkeyAuth(hub, audience="shop"), False
        yield session


def test_requests_signs_the_target_that_it_sends(session, site):
    for target in (
        "",
        "/a%2fb/%7e?x=%c3%a9",
        "/café?q='a b'&r=[1]",
        "/100%?",
        "/a/../b#c",
        "/%41%",
    ):
        assert session.get(site + target, params={"p": "1,2 %"}).status_code == 200, target


def test_requests_signs_every_kind_of_body(session, site):
    text = "café"
    data = text.encode()
    for body in (text, data, bytearray(data), io.BytesIO(data), iter([b"caf", "é"])):
        assert session.post(site, data=body).content == data
    assert session.post(site, data={"a": "é"}).content == b"a=%C3%A9"
    assert session.post(site, json=[1]).content == b"[1]"
    assert data in session.post(site, files={"file": data}).content


@pytest.mark.parametrize("send", SENDERS)
def test_the_bound_query_is_copied_into_a_header_if_it_fits(hub, site, send):
    for query, copy in (("?q='a'", "q=%27a%27"), ("", "none"), ("?" + "x" * 2049, "none")):
        assert send(hub, f"{site}/{query}", {"Hubkey-Query": "old"}).headers["Query"] == copy


@pytest.mark.parametrize("send", SENDERS)
@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_is_followed_with_no_proof(send, status):
    assert redirected(send, status) == [["HTTP_HUBKEY_PROOF", "HTTP_HUBKEY_QUERY"], []]


def test_a_callers_own_httpx_trace_still_runs(hub, site):
    events, auth = [], hubkey.httpx.HubkeyAuth(hub, audience="shop")

    async def trace(event, _):
        events.append(event)

    async def get():
        async with httpx.AsyncClient(auth=auth, timeout=PATIENCE, trust_env=False) as web:
            await web.get(site, extensions={"trace": trace})

    asyncio.run(get())
    with httpx.Client(auth=auth, timeout=PATIENCE, trust_env=False) as web:
        web.get(site, extensions={"trace": lambda event, _: events.append(event)})
    assert events.count("http11.receive_response_headers.complete") == 2


def test_an_httpx_transport_that_cannot_hold_the_proof_back_is_warned_of(hub, caplog):
    def answer(request):
        return httpx.Response(307 if request.url.path == "/" else 200, headers={"Location": "/b"})

    auth = hubkey.httpx.HubkeyAuth(hub, audience="shop")
    with httpx.Client(auth=auth, transport=httpx.MockTransport(answer)) as web:
        assert http.HEADER not in web.get("http://localhost/").next_request.headers
        assert not caplog.text
        web.get("http://localhost/", follow_redirects=True)
    assert "follow_redirects" in caplog.text


def test_an_empty_audience_shows_at_start_up(hub, caplog):
    with pytest.raises(ValueError, match="audience"):
        hubkey.requests.HubkeyAuth(hub, audience="")
    hubkey.httpx.HubkeyAuth(hub, audience="")
    assert "audience is empty" in caplog.text
