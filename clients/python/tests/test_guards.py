"""What all guards do alike, and what is special to WSGI and FastAPI."""

import asyncio
import logging
from typing import Annotated

import fastapi
import flask
import httpx
import pytest
from guards import BODY, KINDS, PATH, Wsgi
from owner import Key

import hubkey
from hubkey import asgi, wsgi
from hubkey.fastapi import HubkeyDependency
from hubkey.testing import Hub

every_guard = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture
def hub():
    return Hub(privileges=["pay"])


@pytest.fixture
def verifier(hub):
    return hub.verifier(audience="shop")


@every_guard
def test_a_request_passes_once_and_until_the_key_is_revoked(kind, hub, verifier):
    app = kind(verifier, {"required_privileges": ["pay"]})
    headers = app.sign(hub)
    assert app.call({}) == (401, "REASON_MALFORMED")
    assert app.call(headers) == (200, hub.did)
    assert app.call(headers) == (401, "REASON_REPLAYED")
    assert app.call(app.sign(Hub(privileges=["pay"]))) == (401, "REASON_UNTRUSTED")
    assert kind(verifier, {"max_body": 9}).call(app.sign(hub)) == (413, "BODY_TOO_LARGE")
    hub.revoke()
    assert app.call(app.sign(hub)) == (401, "REASON_KEY_REVOKED")
    assert kind(hub.verifier(audience="shop"), {}).call(app.sign(hub))[1] == "REASON_KEY_REVOKED"
    assert app.handled == 1


@every_guard
def test_lists_of_hubs_hold_for_a_server_too_and_spend_no_nonce(kind, hub, server):
    client, other = server.client("verify"), Hub()
    both = {"audience": "shop", "expected_hubs": [hub.did, other.did]}
    app = kind(client, both)
    headers = app.sign(hub)
    assert kind(client, both | {"blocked_hubs": [hub.did]}).call(headers)[1] == "REASON_BLOCKED"
    strangers = both | {"expected_hubs": [other.did, Key().did]}
    assert kind(client, strangers).call(headers)[1] == "REASON_WRONG_HUB"
    assert app.call(headers) == (200, hub.did)
    assert app.call(app.sign(other)) == (200, other.did)


@every_guard
def test_a_second_guard_applies_its_own_expectations(kind, hub, verifier):
    app = kind(verifier, {}, {"expected_hub": Key().did})
    assert app.call(app.sign(hub)) == (401, "REASON_WRONG_HUB")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.exempt])
def test_only_the_exact_raw_path_is_exempt(kind, verifier):
    app = kind(verifier, {kind.exempt: ["/a/b"]})
    assert app.call({}, "/a/b") == (200, "nobody")
    for path in ("/a/b/", "/a/bc", "/a/%62", "/a%2Fb", "/A/b"):
        assert app.call({}, path) == (401, "REASON_MALFORMED")
    for bad in ("/a/b", ["a/b"], ["/a?b"], ["/a/*"], ["/a/{id}"]):
        with pytest.raises((TypeError, ValueError), match=kind.exempt):
            kind(verifier, {kind.exempt: bad})


def test_the_log_names_the_bound_method_and_target(hub, verifier, caplog):
    caplog.set_level(logging.INFO, "hubkey")
    app = Wsgi(verifier, {})
    assert app.call(app.sign(hub), "/rewritten/\x9b2J") == (401, "REASON_BODY_MISMATCH")
    assert "POST /rewritten/%9B2J" in caplog.text


def test_wsgi_binds_only_a_target_that_the_app_sees_as_signed(hub, verifier):
    app = Wsgi(verifier, {})
    assert app.call(app.sign(hub), f"http://localhost{PATH}") == (200, hub.did)
    assert app.call(app.sign(hub), None) == (503, "NO_VERDICT")
    for signed, sent in (("/a%23b", "/a#b"), ("/a%09b", "/a\tb")):
        headers = hub.sign_request("POST", signed, BODY, audience="shop")
        assert app.call(headers, sent) == (401, "REASON_MALFORMED")


def test_wsgi_gives_no_verdict_on_a_chunked_body_that_it_cannot_read(hub, verifier):
    app = flask.Flask(__name__)
    app.wsgi_app = wsgi.HubkeyMiddleware(app.wsgi_app, verifier)
    app.post("/")(lambda: flask.request.get_data())

    def post(body, terminated, left=BODY):
        headers = hub.sign_request("POST", "/", body, audience="shop")
        overrides = {"CONTENT_LENGTH": "", "wsgi.input_terminated": terminated}
        headers["Transfer-Encoding"] = "chunked"
        return app.test_client().post("/", data=left, headers=headers, environ_overrides=overrides)

    assert post(b"", terminated=False).status_code == 503
    assert post(b"", terminated=True).status_code == 401
    assert post(b"", terminated=True, left=b"").status_code == 503
    assert post(BODY, terminated=True).data == BODY


def test_a_blocking_guard_refuses_an_async_client():
    with pytest.raises(TypeError, match="not an AsyncClient"):
        Wsgi(hubkey.AsyncClient("localhost:1"), {})


@pytest.mark.parametrize(("middleware", "status"), [(False, 503), (True, 200)])
def test_a_fastapi_form_needs_the_middleware(hub, verifier, middleware, status):
    app = fastapi.FastAPI()
    if middleware:
        app.add_middleware(asgi.HubkeyMiddleware, verifier=verifier)

    @app.post("/", dependencies=[fastapi.Depends(HubkeyDependency(verifier))])
    def order(fruit: Annotated[str, fastapi.Form()]):
        return fruit

    async def post():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as web:
            headers = hub.sign_request("POST", "/", b"fruit=fig", audience="shop")
            return await web.post("http://localhost/", data={"fruit": "fig"}, headers=headers)

    assert asyncio.run(post()).status_code == status
