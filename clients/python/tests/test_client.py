"""Both clients against the real server."""

import io
import os

import grpc
import pytest
from support import eventually, offered_key, reason

from hubkey import CallFailed, NoVerdict, Reason, Refused, Verifier, verify_request
from hubkey.gen.v1.certificate_pb2 import KeyGrant
from hubkey.gen.v1.hub_pb2 import GetIdentityRequest, GetIdentityResponse


def test_a_message_is_accepted_once_with_the_facts_of_an_in_process_verdict(server, connect):
    signed = connect(server.invite, server.token("sign")).sign(b"hi", audience="shop", purpose="p")
    receiver = connect(server.invite, server.token("verify"))
    expect = {"audience": "shop", "purpose": "p", "expected_hub": server.hub.did}

    message = receiver.verify(signed.proof, b"hi", **expect)
    assert (message.hub_did, message.key) == (server.hub.did, server.key)
    assert message.message_id == signed.message_id
    assert message == Verifier().verify(signed.proof, b"hi", **expect)
    assert reason(receiver, signed.proof, b"hi", **expect) is Reason.REPLAYED


def test_a_body_over_the_grpc_limit_is_hashed_here(server, connect):
    client, body = connect(server.invite, server.token("admin")), bytes(20 << 20)
    proof = client.sign(io.BytesIO(body), audience="shop").proof
    assert reason(client, proof, body, audience="shop") is Reason.ACCEPTED


def test_a_batch_keeps_order_and_odd_proofs_fail_alone(server, connect):
    client = connect(server.invite, server.token("admin"))
    proof = client.sign(b"a", audience="shop").proof
    pairs = [(proof, b"b"), (proof, b"a"), (proof, b"a"), ("\ud800", b""), ("x" * (9 << 20), b"")]
    verdicts = client.verify_batch(verify_request(*pair, audience="shop") for pair in pairs)
    assert [each.reason if isinstance(each, Refused) else each.hub_did for each in verdicts] == [
        Reason.BODY_MISMATCH,
        server.hub.did,
        Reason.REPLAYED,
        Reason.MALFORMED,
        Reason.MALFORMED,
    ]


def test_a_bad_token_is_no_verdict_and_is_not_shown(server, connect):
    client = connect(server.invite, "wrong-secret")
    with pytest.raises(NoVerdict) as caught:
        client.verify("hk1.", b"", audience="shop")
    assert caught.value.code is grpc.StatusCode.UNAUTHENTICATED
    assert "wrong-secret" not in f"{caught.value} {caught.value!r}"


def test_another_failed_call_is_not_called_no_verdict(server, connect):
    with pytest.raises(CallFailed) as caught:
        connect(server.invite, server.token("sign")).sign(b"", audience="shop", lifetime=3601)
    assert type(caught.value) is CallFailed
    assert caught.value.code is grpc.StatusCode.INVALID_ARGUMENT


def test_rotation_changes_the_key_and_ends_the_old_one(start_server, connect):
    server = start_server().claim()
    hub, client = server.hub, connect(server.invite, server.token("admin"))
    old = client.sign(b"", audience="shop").proof

    key = offered_key(client.prepare_rotation(os.urandom(32)))
    grant = KeyGrant(records=[hub.delegate(key), hub.revoke(server.key, retired_at=hub.now)])
    assert client.commit_rotation(grant).certificate.delegation.delegated_to == key

    assert [each.delegation.delegated_to for each in client.resolve(hub.did).keys] == [key]
    assert reason(client, old, audience="shop") is Reason.KEY_REVOKED
    assert client.verify(client.sign(b"", audience="shop").proof, b"", audience="shop").key == key


def test_the_servers_own_certificate_serves_as_the_ca_file(server, connect):
    client = connect(server.url, ca_file=server.data_dir / "tls.crt")
    assert client.call(GetIdentityRequest(), GetIdentityResponse).hub_did == server.hub.did


def test_a_self_signed_server_is_not_trusted_by_default(server, connect):
    with pytest.raises(CallFailed, match=r"(?i)handshake"):
        connect(server.url).resolve(server.hub.did)


def test_a_client_outlives_a_restart(start_server, connect):
    server = start_server("--tls").claim()
    client = connect(server.invite, server.token("sign"))

    def signs():
        try:
            return client.sign(b"", audience="shop").hub_did == server.hub.did
        except CallFailed:
            return False

    assert signs()
    server.stop()
    assert not signs()
    server.start()
    eventually(signs)
