"""Followers for tests."""

import time

from support import eventually, reason

from hubkey import Client, Follow, Verifier
from hubkey.gen.v1.record_pb2 import Heartbeat, Staleness, WatchResponse


def following(client, clock=time.time, **terms):
    follow = Follow(client, **terms)
    return Verifier(audience="shop", accept_unknown_hubs=True, follow=follow, clock=clock)


class Feed:
    """A follower of the scripted server."""

    def __init__(self, scripted, clock, token=None, **terms):
        self.scripted = scripted
        self.verifier = following(Client(scripted.url, token), clock, **terms)
        self.request, self.responses = scripted.next_stream()
        self.sent = 0

    def send(self, **fields):
        """Returns once the response has been applied."""
        self.sent += 1
        self.responses.put(WatchResponse(cursor=str(self.sent), **fields))
        eventually(lambda: self.verifier._follower._request.cursor == str(self.sent))

    def beat(self, *stale, hops=1, **fields):
        entries = [Staleness(hub_did=did, hops=hops) for did in stale]
        self.send(heartbeat=Heartbeat(stale=entries, **fields))

    def reason(self, hub, **expect):
        return reason(self.verifier, hub.prove(), **expect)
