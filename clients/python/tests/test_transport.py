"""Settings, TLS, and servers that misbehave."""

import asyncio
import base64
import datetime
import hashlib
import pickle
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)
from owner import Key
from support import PATIENCE, eventually

from hubkey import (
    AsyncClient,
    CallFailed,
    Client,
    NoVerdict,
    Reason,
    Refused,
    _transport,
    verify_request,
)
from hubkey.gen.v1.record_pb2 import ResolveResponse, WatchRequest, WatchResponse
from hubkey.gen.v1.verification_pb2 import VerifyBatchResponse, VerifyResponse

PIN = "#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"
DID = Key().did
FACTS = {"hub_did": DID, "key": DID, "message_id": bytes(32)}


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        ("127.0.0.1:7420", "http://127.0.0.1:7420"),
        (" HTTP://LocalHost:1/\n", "http://localhost:1"),
        ("hub.example", "https://hub.example:443"),
        (f"[::1]:7420{PIN}", "https://[::1]:7420"),
    ],
)
def test_addresses_take_one_spelling_and_the_token_stays_hidden(typed, url):
    assert repr(Client(typed, "secret")) == f"Client({url!r})"


@pytest.mark.parametrize(
    ("address", "settings", "cause"),
    [
        ("http://hub.example:7420", {}, "loopback only"),
        ("http://localhost.hub.example", {}, "loopback only"),
        ("http://127.0.0.1.hub.example", {}, "loopback only"),
        ("https://hub.example#sha256=AAEC", {}, "whole invite"),
        ("https://hub.example#", {}, "whole invite"),
        (f"http://127.0.0.1{PIN}", {}, "plaintext"),
        ("https://hub.example/rpc", {}, "no path"),
        ("https://user:secret@hub.example", {}, "no user name"),
        ("ftp://hub.example", {}, "scheme"),
        ("https://hub.example:99999", {}, "Port"),
        ("", {}, "host"),
        ("localhost:1", {"token": "secret\nx: y"}, "token"),
        ("localhost:1", {"timeout": 0}, "timeout"),
        ("localhost:1", {"ca_file": __file__}, "plaintext"),
        ("https://localhost:1", {"ca_file": __file__}, "no readable PEM"),
    ],
)
def test_bad_settings_name_their_fault(address, settings, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        Client(address, **settings)
    assert "secret" not in str(caught.value)


def test_call_takes_only_the_types_of_a_unary_rpc(scripted):
    with Client(scripted.url) as client, pytest.raises(TypeError, match="no unary RPC"):
        client.call(WatchRequest(), WatchResponse)


@pytest.mark.parametrize(
    "answer",
    [
        b"\xff",
        VerifyResponse(accepted=True, reason=Reason.KEY_REVOKED, **FACTS),
        VerifyResponse(accepted=True, reason=99, **FACTS),
        VerifyResponse(accepted=False, reason=Reason.ACCEPTED, **FACTS),
        VerifyResponse(accepted=True, reason=Reason.ACCEPTED),
    ],
)
def test_a_senseless_answer_is_no_verdict(scripted, connect, answer):
    scripted.answer = answer
    with pytest.raises(NoVerdict, match="malformed"):
        connect(scripted.url).verify("hk1.", b"")


def test_a_short_batch_is_no_verdict(scripted, connect):
    scripted.answer = VerifyBatchResponse()
    with pytest.raises(NoVerdict, match="0 verdicts came for 1"):
        connect(scripted.url).verify_batch([verify_request("hk1.", b"")])


def test_an_unknown_reason_is_a_refusal_and_its_detail_stays_text(scripted, connect):
    scripted.answer = VerifyResponse(reason=99, detail="é\x1b[2J\n\u202e")
    with pytest.raises(Refused) as caught:
        connect(scripted.url).verify("hk1.", b"")
    copy = pickle.loads(pickle.dumps(caught.value))  # noqa: S301
    assert str(copy) == r"REASON_UNSPECIFIED: é\x1b[2J\n\u202e"


def test_a_failed_verify_is_sent_once(scripted, connect):
    scripted.answer = lambda context: context.abort(grpc.StatusCode.UNAVAILABLE, "store down")
    with pytest.raises(NoVerdict, match="store down"):
        connect(scripted.url).verify("hk1.", b"")
    assert len(scripted.requests) == 1


def test_a_server_that_hangs_meets_the_deadline(scripted, connect):
    release = threading.Event()
    scripted.answer = lambda _: release.wait() and b""
    try:
        with pytest.raises(NoVerdict, match="DEADLINE_EXCEEDED"):
            connect(scripted.url, timeout=0.1).verify("hk1.", b"")
    finally:
        release.set()


def test_a_lost_connection_is_unavailable(connect):
    def hang_up_on_the_call(door):
        with door.accept()[0] as connection:
            empty_settings, received = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0]), b""
            connection.sendall(empty_settings)
            while b"hk1." not in received and (more := connection.recv(4096)):
                received += more
            return received

    with socket.create_server(("127.0.0.1", 0)) as door, ThreadPoolExecutor(1) as pool:
        door.settimeout(PATIENCE)
        heard = pool.submit(hang_up_on_the_call, door)
        with pytest.raises(NoVerdict) as caught:
            connect(f"127.0.0.1:{door.getsockname()[1]}").verify("hk1.", b"")
    assert b"hk1." in heard.result()
    assert caught.value.code is grpc.StatusCode.UNAVAILABLE


class Certificate:
    def __init__(self, name, issuer=None, *, ca=False, key=None):
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        self.subject = x509.Name.from_rfc4514_string(f"CN={name}")
        issuer, now = issuer or self, datetime.datetime.now(datetime.UTC)
        day = datetime.timedelta(days=1)
        builder = x509.CertificateBuilder(
            issuer.subject, self.subject, self.key.public_key(), 1, now - day, now + day
        )
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
        builder = builder.add_extension(x509.BasicConstraints(ca, None), True)
        self.pem = builder.sign(issuer.key, hashes.SHA256()).public_bytes(Encoding.PEM)
        self.key_pem = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        info = self.key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        self.pin = (
            "#sha256=" + base64.urlsafe_b64encode(hashlib.sha256(info).digest()).decode()[:43]
        )


@pytest.fixture
def serve_tls(start_scripted):
    def serve(certificate, client_ca=None, port=0):
        pair = (certificate.key_pem, certificate.pem)
        server = start_scripted(
            grpc.ssl_server_credentials([pair], client_ca, bool(client_ca)), port
        )
        server.answer = ResolveResponse(closed=True)
        return server

    return serve


@pytest.mark.parametrize("name", ["hub.example", "*.hub.example"])
@pytest.mark.parametrize("issuer", [None, Certificate("ca", ca=True)], ids=["self", "ca"])
def test_a_pin_decides_whatever_the_name_and_issuer(serve_tls, connect, name, issuer):
    certificate = Certificate(name, issuer)
    assert connect(serve_tls(certificate).url + certificate.pin).resolve(DID).closed


def test_a_wrong_pin_sends_nothing_even_with_the_right_ca_file(serve_tls, connect, tmp_path):
    certificate = Certificate("localhost")
    server = serve_tls(certificate)
    (tmp_path / "ca").write_bytes(certificate.pem)
    client = connect(f"localhost:{server.port}{PIN}", "token", ca_file=tmp_path / "ca")
    with pytest.raises(NoVerdict, match="does not match the invite's pin"):
        client.verify("hk1.", b"")
    assert not server.requests


def test_a_pin_binds_the_connection_that_carries_the_call(serve_tls, connect, monkeypatch):
    from hubkey._pin import Pinned

    # The first handshake meets the honest server, and gRPC's meets another.
    honest, other = Certificate("hub.example"), serve_tls(Certificate("hub.example"))
    monkeypatch.setattr(_transport, "fetch_pinned", lambda *_: Pinned(honest.pem, "hub.example"))
    with pytest.raises(CallFailed, match=r"(?i)handshake"):
        connect(other.url + honest.pin).resolve(DID)
    assert not other.requests


@pytest.mark.parametrize("same_key", [True, False])
def test_a_reissued_certificate_is_trusted_only_for_the_pinned_key(serve_tls, connect, same_key):
    first = Certificate("hub.example")
    server = serve_tls(first)
    client = connect(server.url + first.pin)

    def outcome():
        try:
            return str(client.resolve(DID).closed)
        except CallFailed as error:
            return error.detail

    assert outcome() == "True"
    server.server.stop(None).wait()
    second = Certificate("renamed.example", key=first.key if same_key else None)
    server = serve_tls(second, port=server.port)
    eventually(lambda: ("True" if same_key else "does not match the invite's pin") in outcome())
    assert len(server.requests) == same_key


def test_calls_share_a_handshake_and_do_not_wait_for_it_past_their_deadline(monkeypatch):
    handshakes, release = [], threading.Event()

    def hang(*_):
        handshakes.append(release.is_set())
        release.wait(PATIENCE)
        raise OSError("released")

    async def at_once(client):
        calls = [client.verify("hk1.", b"") for _ in range(60)]
        return await asyncio.gather(*calls, return_exceptions=True)

    monkeypatch.setattr(_transport, "fetch_pinned", hang)
    with socket.create_server(("127.0.0.1", 0)) as mute, ThreadPoolExecutor(8) as pool:
        invite = f"https://127.0.0.1:{mute.getsockname()[1]}{PIN}"
        errors = asyncio.run(at_once(AsyncClient(invite, timeout=0.1)))
        client = Client(invite, timeout=0.1)
        futures = [pool.submit(client.verify, "hk1.", b"") for _ in range(8)]
        errors += [future.exception() for future in futures]
        eventually(lambda: len(handshakes) >= 2)
        release.set()
    assert {(type(each), each.code) for each in errors} == {
        (NoVerdict, grpc.StatusCode.DEADLINE_EXCEEDED)
    }
    assert len(handshakes) == 2


def test_a_client_certificate_is_presented(serve_tls, connect, tmp_path):
    ours, theirs = Certificate("client"), Certificate("hub.example")
    invite = serve_tls(theirs, ours.pem).url + theirs.pin
    (tmp_path / "crt").write_bytes(ours.pem)
    (tmp_path / "key").write_bytes(ours.key_pem)
    assert connect(invite, client_cert=(tmp_path / "crt", tmp_path / "key")).resolve(DID).closed
    with pytest.raises(CallFailed):
        connect(invite).resolve(DID)
