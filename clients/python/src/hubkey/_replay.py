"""Where spent nonces are kept."""

import heapq
import os
from typing import Protocol

import grpc

from hubkey import _fork
from hubkey._errors import NoVerdict
from hubkey._log import warn_once

# A few each time, so that no call pays for a whole burst.
_FORGET_PER_CALL = 8


class ReplayStore(Protocol):
    """A `Verifier`'s memory of nonces. It is called from any thread."""

    def spend(self, hub_did: str, nonce: bytes, keep_until: int, now: int) -> bool:
        """Records the hub's nonce and says whether it was unspent, in one atomic step.

        The entry must stay until `now`, in Unix seconds, reaches `keep_until`. A store that
        cannot promise that raises any exception, and there is no verdict. A store that
        expires entries by a clock of its own keeps them a minute longer.
        """
        ...


class MemoryReplayStore:
    """A bounded store for one process. When it is full there is no verdict."""

    def __init__(self, capacity: int = 1_000_000) -> None:
        if capacity < 1:
            raise ValueError(f"capacity must be at least 1, not {capacity}")
        self._capacity = capacity
        self._lock = _fork.lock()
        self._pid = os.getpid()
        self._spent: set[bytes] = set()
        self._by_expiry: list[tuple[int, bytes]] = []
        # The latest `keep_until` among the nonces that have gone.
        self._forgotten_until = 0

    def spend(self, hub_did: str, nonce: bytes, keep_until: int, now: int) -> bool:
        """See `ReplayStore.spend`."""
        if self._pid != os.getpid():
            warn_once(
                "the replay store was made before a fork, so each worker accepts a message once; "
                "give the verifier a shared replay_store, such as hubkey.redis.RedisReplayStore"
            )
        key = nonce + hub_did.encode()
        with self._lock:
            self._forget_expired(now)
            if key in self._spent:
                return False
            # The clock was set back, or this call read it just before a faster one did.
            if keep_until <= self._forgotten_until:
                detail = "the replay store has already forgotten nonces as old as this message's"
                raise NoVerdict(grpc.StatusCode.UNAVAILABLE, detail)
            if len(self._spent) >= self._capacity:
                detail = f"the replay store is full, with {self._capacity} live nonces"
                raise NoVerdict(grpc.StatusCode.RESOURCE_EXHAUSTED, detail)
            self._spent.add(key)
            heapq.heappush(self._by_expiry, (keep_until, key))
            return True

    def _forget_expired(self, now: int) -> None:
        for _ in range(_FORGET_PER_CALL):
            if not self._by_expiry or self._by_expiry[0][0] > now:
                return
            self._forgotten_until, key = heapq.heappop(self._by_expiry)
            self._spent.remove(key)
