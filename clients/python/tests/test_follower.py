import gc
import time

import pytest
from owner import Hub, Key, record_id
from support import NOW, PATIENCE, eventually, reason

from hubkey import Client, Follow, Reason, Verifier, _follower
from hubkey.gen.v1.record_pb2 import DroppedRecord, Heartbeat, Staleness, WatchResponse


def following(client, clock=time.time, **terms):
    follow = Follow(client, **terms)
    return Verifier(audience="shop", accept_unknown_hubs=True, follow=follow, clock=clock)


def test_a_real_server_brings_revocations_across_a_restart(start_server):
    server, now = start_server("--tls"), int(time.time())
    first, second, ahead = Hub(now), Hub(now), 0
    with following(server.client("verify"), lambda: time.time() + ahead) as verifier:
        verifier.wait_until_caught_up(PATIENCE)
        assert reason(verifier, first.prove()) is Reason.ACCEPTED
        server.publish(first.revoke(first.key.did))
        eventually(lambda: reason(verifier, first.prove()) is Reason.KEY_REVOKED)

        server.stop()
        eventually(lambda: verifier._follower._freshness.failure)
        ahead = 60
        assert reason(verifier, second.prove()) is Reason.STALE
        assert reason(verifier, first.prove()) is Reason.KEY_REVOKED

        server.start()
        eventually(lambda: reason(verifier, second.prove()) is Reason.ACCEPTED)
        server.publish(second.revoke(second.key.did))
        eventually(lambda: reason(verifier, second.prove()) is Reason.KEY_REVOKED)


def test_a_real_server_does_not_vouch_for_its_own_hub(server):
    with following(server.client()) as verifier:
        verifier.wait_until_caught_up(PATIENCE)
        assert reason(verifier, server.hub.prove()) is Reason.STALE
        assert reason(verifier, Hub(int(time.time())).prove()) is Reason.ACCEPTED


class Feed:
    """A follower of the scripted server."""

    def __init__(self, scripted, clock, **terms):
        self.scripted = scripted
        self.verifier = following(Client(scripted.url), clock, **terms)
        self.request, self.responses = scripted.next_stream()
        self.sent = 0

    def send(self, **fields):
        """Returns once the response has been applied."""
        self.sent += 1
        self.responses.put(WatchResponse(cursor=str(self.sent), **fields))
        eventually(lambda: self.verifier._follower._request.cursor == str(self.sent))

    def beat(self, *stale, hops=1, hub_did=""):
        entries = [Staleness(hub_did=did, hops=hops) for did in stale]
        self.send(heartbeat=Heartbeat(hub_did=hub_did, stale=entries))

    def reason(self, hub, **expect):
        return reason(self.verifier, hub.prove(), **expect)


@pytest.fixture
def follow(scripted, clock):
    feeds = []

    def start(**terms):
        feeds.append(Feed(scripted, clock, **terms))
        return feeds[-1]

    yield start
    for feed in feeds:
        feed.verifier.close()


def test_it_is_stale_until_a_heartbeat_counts_even_with_no_limit(follow, hub, clock):
    feed = follow(max_staleness=None)
    feed.send()
    feed.beat("")
    feed.beat("not a DID")
    assert feed.reason(hub) is Reason.STALE
    with pytest.raises(TimeoutError, match="stale itself"):
        feed.verifier.wait_until_caught_up(0)
    feed.beat("", hops=17, hub_did=hub.did)
    clock.now += 3000
    assert feed.reason(hub) is Reason.ACCEPTED


def test_the_limit_is_on_the_verifiers_clock_in_both_directions(follow, hub, clock):
    feed = follow()
    feed.beat()
    clock.now = NOW + 59
    assert feed.reason(hub) is Reason.ACCEPTED
    clock.now = NOW + 60
    assert feed.reason(hub) is Reason.STALE
    assert feed.reason(hub, received_at=NOW) is Reason.STALE
    clock.now = NOW - 60
    assert feed.reason(hub) is Reason.STALE


def test_a_heartbeat_does_not_count_for_the_hubs_that_it_names(follow, hub, clock):
    feed = follow()
    feed.beat()
    for seconds, verdict in ((30, Reason.ACCEPTED), (60, Reason.STALE)):
        clock.now = NOW + seconds
        feed.beat(hub.did, hops=16)
        assert feed.reason(hub) is verdict
    assert feed.reason(Hub(NOW)) is Reason.ACCEPTED
    feed.beat()
    assert feed.reason(hub) is Reason.ACCEPTED


def test_a_server_cannot_take_back_which_hub_it_serves(follow, hub):
    feed = follow()
    feed.beat(hub_did=hub.did)
    feed.beat(hub_did=Key().did)
    assert feed.reason(hub) is Reason.STALE


def test_a_dropped_record_makes_its_hub_stale_until_it_is_held(follow, hub):
    feed, record = follow(), hub.revoke(Key().did)
    dropped = [DroppedRecord(did=hub.did, record_id=record_id(record))]
    feed.send(dropped=dropped, heartbeat=Heartbeat())
    assert (feed.reason(hub), feed.reason(Hub(NOW))) == (Reason.STALE, Reason.ACCEPTED)
    feed.send(records=[record], dropped=dropped)
    assert feed.reason(hub) is Reason.ACCEPTED
    feed.send(dropped=[DroppedRecord(did=hub.did)])
    assert feed.reason(hub) is Reason.STALE
    feed.send(dropped=[DroppedRecord(did="unreadable")])
    assert feed.reason(Hub(NOW)) is Reason.STALE


def test_a_filter_makes_other_hubs_stale_and_other_owners_doubtful(follow, hub):
    inside, outside = Key(), Key()
    feed = follow(dids=[hub.did, inside.did])
    assert set(feed.request.dids) == {hub.did, inside.did}
    feed.send(records=map(hub.confirm_owner, (inside, outside)), heartbeat=Heartbeat())
    assert feed.reason(Hub(NOW)) is Reason.STALE
    assert feed.verifier.verify(hub.prove(), b"").owners == (inside.did,)
    assert feed.reason(hub, owner_passport=outside.did) is Reason.STALE
    assert feed.reason(hub, owner_passport=inside.did) is Reason.ACCEPTED
    feed.send(dropped=[DroppedRecord(did=inside.did)])
    assert feed.reason(hub, owner_passport=inside.did) is Reason.STALE


def test_an_ended_or_silent_stream_is_resumed_from_the_cursor(follow, scripted, monkeypatch):
    feed = follow()
    feed.beat()
    feed.responses.put(None)
    request, feed.responses = scripted.next_stream()
    assert request.cursor == "1"

    feed.beat()
    monkeypatch.setattr(_follower, "_SILENCE", 0.2)
    feed.responses.put(WatchResponse())
    assert scripted.next_stream()[0].cursor == "2"


def test_a_forgotten_verifier_stops_following(scripted, clock):
    feed = Feed(scripted, clock)
    stopped = feed.verifier._follower._stopped
    del feed
    gc.collect()
    assert stopped.is_set()
