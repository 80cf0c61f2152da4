from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
import redis
import redis.asyncio
from support import NOW, reason

from hubkey import MemoryReplayStore, NoVerdict, Reason, Verifier
from hubkey.redis import RedisReplayStore


def test_a_full_store_fails_and_forgets_no_live_nonce():
    store = MemoryReplayStore(2)
    assert store.spend("hub", b"1", 200, 0)
    assert store.spend("hub", b"2", 100, 0)
    with pytest.raises(NoVerdict, match="full"):
        store.spend("hub", b"3", 300, 99)
    assert not store.spend("hub", b"2", 100, 99)
    assert store.spend("hub", b"3", 300, 100)
    assert not store.spend("hub", b"1", 200, 199)


def test_a_clock_set_back_revives_no_nonce():
    store = MemoryReplayStore()
    assert store.spend("hub", b"1", 100, 0)
    assert store.spend("hub", b"2", 300, 100)
    with pytest.raises(NoVerdict, match="forgotten"):
        store.spend("hub", b"1", 100, 99)
    assert store.spend("hub", b"3", 101, 99)


def test_racing_threads_get_each_message_accepted_once(hub, clock):
    verifier = Verifier(audience="shop", accept_unknown_hubs=True, clock=clock)
    proofs = [proof for _ in range(100) for proof in [hub.prove()] * 8]
    with ThreadPoolExecutor(8) as pool:
        reasons = list(pool.map(lambda proof: reason(verifier, proof), proofs))
    assert (reasons.count(Reason.ACCEPTED), reasons.count(Reason.REPLAYED)) == (100, 700)


def with_store(clock, spend):
    store = Mock(spend=spend)
    return Verifier(audience="shop", accept_unknown_hubs=True, clock=clock, replay_store=store)


def test_the_callers_store_is_asked_only_about_an_otherwise_good_message(hub, clock):
    spend, nonce = Mock(return_value=False), b"n" * 16
    verifier = with_store(clock, spend)
    assert reason(verifier, hub.prove(), b"other") is Reason.BODY_MISMATCH
    assert reason(verifier, hub.prove(nonce=nonce)) is Reason.REPLAYED
    spend.assert_called_once_with(hub.did, nonce, NOW + 3600 + 60, NOW)


@pytest.mark.parametrize(
    "spend", [Mock(side_effect=OSError("secret")), Mock(return_value="OK"), Mock(return_value=None)]
)
def test_a_store_that_fails_or_says_neither_yes_nor_no_gives_no_verdict(hub, clock, spend):
    with pytest.raises(NoVerdict, match="replay store") as caught:
        with_store(clock, spend).verify(hub.prove(), b"")
    assert "secret" not in str(caught.value)


def test_a_message_that_expires_while_its_nonce_is_spent_is_refused(hub, clock):
    def spend(_hub, _nonce, keep_until, _now):
        clock.now = keep_until
        return True

    assert reason(with_store(clock, spend), hub.prove()) is Reason.MESSAGE_EXPIRED


def test_redis_holds_a_nonce_under_the_shared_key_with_a_margin(redis_url, hub, clock):
    client, proof = redis.Redis.from_url(redis_url), hub.prove(nonce=b"\xab" * 16)
    client.set = Mock(wraps=client.set)
    first, second = (with_store(clock, RedisReplayStore(client).spend) for _ in range(2))
    assert (reason(first, proof), reason(second, proof)) == (Reason.ACCEPTED, Reason.REPLAYED)
    key = f"hubkey:nonce:{hub.did}:{'ab' * 16}"
    client.set.assert_called_with(key, 1, nx=True, ex=3600 + 60 + 60)
    assert client.get(key) == b"1"

    assert RedisReplayStore(client, prefix="shop:").spend("hub", b"\x01", NOW, NOW + 5)
    client.set.assert_called_with("shop:hub:01", 1, nx=True, ex=61)


def test_a_redis_client_that_would_store_nothing_lets_nothing_in(redis_url, hub, clock):
    for client in (redis.asyncio.Redis.from_url(redis_url), redis_url):
        with pytest.raises(TypeError, match="blocking"):
            RedisReplayStore(client)
    store = RedisReplayStore(redis.Redis.from_url(redis_url).pipeline())
    with pytest.raises(NoVerdict, match="replay store"):
        with_store(clock, store.spend).verify(hub.prove(), b"")
