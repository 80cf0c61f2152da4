"""A follower of a real server hears what only a hub's witness was told."""

import time

from feed import following
from owner import Hub
from support import PATIENCE, eventually, reason

from hubkey import Reason
from hubkey.gen.v1 import witness_pb2 as wire


def test_a_notice_at_a_witness_reaches_a_follower(start_server):
    witness, server = start_server("--tls"), start_server("--allow-private-endpoints")
    hub, admin = Hub(int(time.time())), witness.client()
    hub.delegation = hub.delegate(hub.key.did, f"witness:{witness.invite}")
    ticket = admin.call(wire.CreateTicketRequest(), wire.CreateTicketResponse)
    enrol = wire.EnrolRequest(secret=ticket.secret, hub_did=hub.did, endpoint=ticket.endpoint)
    admin.call(enrol, wire.EnrolResponse)

    with following(server.client("verify")) as verifier:
        verifier.wait_until_caught_up(PATIENCE)
        assert reason(verifier, hub.prove()) is Reason.ACCEPTED
        witness.publish(hub.notice())
        eventually(lambda: reason(verifier, hub.prove()) is Reason.KEY_REVOKED)
