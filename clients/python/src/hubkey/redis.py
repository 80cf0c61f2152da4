"""A replay store that processes share through Redis. It needs the extra `redis`."""

import redis
import redis.asyncio

__all__ = ["RedisReplayStore"]

# Seconds. Redis expires keys by its own clock, and the verifiers' clocks differ.
_MARGIN = 60


class RedisReplayStore:
    """Keeps each nonce as the key `<prefix><hub DID>:<nonce in hex>`, as every hubkey SDK does.

    Give the client a `socket_timeout`: a verdict waits for it. An evicted key lets a replay in,
    so the server's `maxmemory-policy` must be `noeviction`.
    """

    def __init__(
        self, client: redis.Redis | redis.RedisCluster, *, prefix: str = "hubkey:nonce:"
    ) -> None:
        is_async = isinstance(client, redis.asyncio.Redis | redis.asyncio.RedisCluster)
        if is_async or not hasattr(client, "set"):
            raise TypeError("the client must be a blocking redis.Redis, also under asyncio")
        if not isinstance(prefix, str):
            raise TypeError(f"prefix takes text, not {type(prefix).__name__}")
        self._client = client
        self._prefix = prefix

    def spend(self, hub_did: str, nonce: bytes, keep_until: int, now: int) -> bool:
        """See `hubkey.ReplayStore.spend`."""
        key, seconds = f"{self._prefix}{hub_did}:{nonce.hex()}", max(1, keep_until - now) + _MARGIN
        answer: object = self._client.set(key, 1, nx=True, ex=seconds)
        # A pipeline answers with itself, and has stored nothing.
        if answer is not True and answer is not None:
            raise TypeError(f"SET returned {type(answer).__name__}")
        return answer is True
