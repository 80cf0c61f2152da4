"""How recently a verifier has heard all that its server knows."""

from hubkey._did import is_did
from hubkey.gen.v1.record_pb2 import Heartbeat

# Staleness passed on more often is going round a cycle of servers.
_MAX_HOPS = 16
# Bounds what a server can make a follower remember. One that names more hubs counts for nothing.
_MAX_HUBS = 256


class Freshness:
    """What one server's heartbeats have shown."""

    def __init__(self, limit: float | None) -> None:
        self.limit = limit
        # The date of the last heartbeat from a server that was not stale about everything.
        self.fresh_at: float | None = None
        # Every hub that the server has said it serves. A thief cannot take that back.
        self._serves: set[str] = set()
        # The hubs that the latest heartbeat names as stale.
        self._stale: frozenset[str] = frozenset()
        # Why every hub is stale whatever the time, until a heartbeat counts.
        self._void: str | None = "the verifier has yet to catch up with its server"
        self.report_first = False
        self.failure = ""

    def hear(self, heartbeat: Heartbeat, now: float, lag: float) -> None:
        """Takes in a heartbeat that was sent `lag` seconds ago."""
        self.failure = ""
        self.report_first = heartbeat.report_first
        if len(self._serves) < _MAX_HUBS and is_did(heartbeat.hub_did):
            self._serves.add(heartbeat.hub_did)
        stale = frozenset(entry.hub_did for entry in heartbeat.stale if entry.hops <= _MAX_HOPS)
        if len(self._serves) >= _MAX_HUBS or len(heartbeat.stale) > _MAX_HUBS:
            self.void("the followed server names more hubs than a follower keeps")
        # A DID that is empty or cannot be read stands for every hub.
        elif not all(map(is_did, stale)):
            self.void("the followed server is stale itself")
        else:
            self._stale, self._void = stale, None
            # A date in the future is from before the clock was set back.
            if self.fresh_at is None or not now - lag < self.fresh_at <= now:
                self.fresh_at = now - lag

    def void(self, why: str) -> None:
        self._void = why

    def staleness(self, hub: str | None, now: float) -> str | None:
        """Why news about this hub, or with None about any hub, may not have arrived."""
        if self._void or self.fresh_at is None:
            why = self._void
        elif hub in self._stale:
            why = f"the followed server is stale about {hub}"
        elif self.limit is None:
            return None
        elif hub in self._serves:
            why = f"the followed server is that of {hub} itself, so it could be a thief's"
        # A clock that was set back does not extend the time.
        elif abs(now - self.fresh_at) >= self.limit:
            why = f"the followed server has not been heard to be up to date for {self.limit:g} s"
        else:
            return None
        return f"{why} ({self.failure})" if self.failure else why
