import gc
import subprocess
import sys
import time
from subprocess import PIPE

import pytest
from feed import Feed, following
from owner import Hub, Key, record_id
from support import CLIENT, NOW, PATIENCE, Clock, eventually, reason

from hubkey import Client, FollowerState, Reason, _follower
from hubkey.gen.v1.record_pb2 import DroppedRecord, Heartbeat, WatchResponse


def test_a_real_server_brings_revocations_across_a_restart(start_server):
    server, now = start_server("--tls"), int(time.time())
    first, second, ahead = Hub(now), Hub(now), 0
    with following(server.client("verify"), lambda: time.time() + ahead) as verifier:
        verifier.wait_until_caught_up(PATIENCE)
        assert reason(verifier, first.prove()) is Reason.ACCEPTED
        server.publish(first.revoke(first.key.did))
        # The verdict would not do: a report's answer can give it before the record has come.
        eventually(lambda: first.key.did in verifier._knowledge.standing(first.did).key_ends)
        assert reason(verifier, first.prove()) is Reason.KEY_REVOKED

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


@pytest.mark.parametrize("limit", [60, None])
def test_what_the_latest_heartbeat_names_is_stale_at_once(follow, hub, limit):
    feed, other = follow(max_staleness=limit), Hub(NOW)
    feed.beat()
    feed.beat(hub.did, hops=16)
    assert (feed.reason(hub), feed.reason(other)) == (Reason.STALE, Reason.ACCEPTED)
    for everyone in ([""], [other.did] * 257):
        feed.beat()
        assert feed.reason(hub) is Reason.ACCEPTED
        feed.beat(*everyone)
        assert feed.reason(hub) is Reason.STALE


@pytest.fixture
def monotonic(monkeypatch):
    monkeypatch.setattr(_follower, "monotonic", clock := Clock())
    return clock


def test_a_heartbeat_counts_as_of_when_it_was_sent(monotonic, follow, hub, clock):
    feed = follow()
    monotonic.now += 9
    feed.beat(elapsed_ms=1000)
    assert feed.verifier.follower_state().last_fresh_at == NOW - 8
    clock.now = NOW + 51
    assert feed.reason(hub) is Reason.ACCEPTED
    clock.now = NOW + 52
    assert feed.reason(hub) is Reason.STALE

    feed.beat(elapsed_ms=2**63)
    assert feed.verifier.follower_state().last_fresh_at == clock.now
    feed.beat(elapsed_ms=0)
    assert feed.verifier.follower_state().last_fresh_at == clock.now
    clock.now -= 600
    feed.beat()
    assert feed.reason(Hub(clock.now)) is Reason.ACCEPTED


def test_a_link_that_only_delays_keeps_nothing_fresh(monotonic, follow, hub):
    feed = follow()
    monotonic.now += 187
    feed.beat(elapsed_ms=0)
    assert feed.reason(hub) is Reason.STALE


@pytest.mark.parametrize(
    ("limit", "age", "lag"), [(60, 11, 11), (None, 11, 11), (4, 3, 3), (60, 3600, 0)]
)
def test_a_late_or_old_stream_is_reopened(monotonic, follow, monkeypatch, caplog, limit, age, lag):
    monkeypatch.setattr(_follower, "_SILENCE", 10 * PATIENCE)
    feed = follow(max_staleness=limit)
    monotonic.now += age - 1
    feed.beat(elapsed_ms=(age - lag) * 1000)
    monotonic.now += 1
    feed.beat(elapsed_ms=(age - lag) * 1000)
    assert feed.scripted.next_stream()[0].cursor == "2"
    assert ("late" in caplog.text) == bool(lag)


def test_a_server_that_ends_each_stream_after_a_heartbeat_gets_longer_pauses(monotonic, follow):
    feed = follow()
    for _ in range(3):
        feed.beat()
        feed.responses.put(None)
        _, feed.responses = feed.scripted.next_stream()
    assert feed.verifier._follower._backoff.next() >= 0.2


def test_the_state_says_when_it_was_fresh_and_why_it_is_not_ready(follow, hub, clock):
    feed = follow(max_staleness=None)
    state = feed.verifier.follower_state
    assert (state().ready, state().last_fresh_at) == (False, None)
    feed.beat()
    assert state() == FollowerState(ready=True, last_fresh_at=NOW, last_error=None)
    feed.verifier.close()
    assert (state().ready, state().last_fresh_at) == (False, NOW)
    assert "stopped following" in state().last_error
    assert feed.reason(hub) is Reason.STALE


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_follower_whose_thread_dies_is_stale(follow, hub, monkeypatch):
    feed = follow(max_staleness=None)
    feed.beat()
    monkeypatch.setattr(feed.verifier._follower, "_apply", lambda *_: sys.exit())
    feed.responses.put(WatchResponse())
    eventually(lambda: feed.reason(hub) is Reason.STALE)


def test_closing_the_client_leaves_its_follower_running(scripted, clock):
    client = Client(scripted.url)
    with following(client, clock) as verifier:
        _, responses = scripted.next_stream()
        client.close()
        responses.put(WatchResponse(heartbeat=Heartbeat()))
        verifier.wait_until_caught_up(PATIENCE)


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


def test_a_forked_follower_is_stale_until_it_has_caught_up_again(scripted):
    command = [sys.executable, CLIENT / "tests/apps/forks.py", scripted.url]
    beat = WatchResponse(cursor="1", heartbeat=Heartbeat())
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as process:
        scripted.next_stream()[1].put(beat)
        assert process.stdout.readline() == "child STALE\n"
        # One stream is the parent's and one the child's.
        for _ in range(2):
            request, responses = scripted.next_stream()
            assert request.cursor == "1"
            responses.put(beat)
        output, log = process.communicate(timeout=PATIENCE)
    assert (output, process.returncode) == ("child ACCEPTED\nparent ACCEPTED\n", 0)
    assert log.count("each worker accepts a message once") == 1
