"""The set-up that the apps share, made at import as a real service's is."""

import os

import redis

import hubkey
from hubkey.redis import RedisReplayStore

client = hubkey.Client.from_env(timeout=60)
store = RedisReplayStore(redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=60))
verifier = hubkey.Verifier(audience="shop", follow=hubkey.Follow(client), replay_store=store)
verifier.wait_until_caught_up(60)
hub = os.environ["EXPECTED_HUB"]
# Connects the client before any fork.
client.resolve(hub)


def answer(message, order):
    return {"hub": message.hub_did, "order": order}


def readiness():
    client.resolve(hub)
    return {"worker": os.getpid(), "ready": verifier.follower_state().ready}
