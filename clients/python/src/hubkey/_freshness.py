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
        self._limit = limit
        # The last heartbeat from a server that was not stale about everything.
        self._fresh_at: float | None = None
        # Every hub that the server has said it serves. A thief cannot take that back.
        self._serves: set[str] = set()
        # For hubs that the server is stale about, the last heartbeat at which it was not.
        self._frozen: dict[str, float | None] = {}
        self.failure = ""

    def hear(self, heartbeat: Heartbeat, now: float) -> bool:
        """Takes in a heartbeat, and says whether it counts."""
        self.failure = ""
        if len(self._serves) < _MAX_HUBS and is_did(heartbeat.hub_did):
            self._serves.add(heartbeat.hub_did)
        if len(self._serves) >= _MAX_HUBS or len(heartbeat.stale) > _MAX_HUBS:
            self._fresh_at = None
            return False
        stale = [entry.hub_did for entry in heartbeat.stale if entry.hops <= _MAX_HOPS]
        # A DID that is empty or cannot be read stands for every hub.
        if not all(map(is_did, stale)):
            self.failure = "the server is stale itself"
            return False
        self._frozen = {hub: self._frozen.get(hub, self._fresh_at) for hub in stale}
        self._fresh_at = now
        return True

    def staleness(self, hub: str, now: float) -> str | None:
        """Why news about this hub may not have arrived, if that is so."""
        if self._fresh_at is None:
            why = "the verifier has yet to catch up with its server"
        elif self._limit is None:
            return None
        elif hub in self._serves:
            why = f"the followed server is that of {hub} itself, so it could be a thief's"
        else:
            then = self._frozen.get(hub, self._fresh_at)
            # A clock that was set back does not extend the time.
            if then is not None and abs(now - then) < self._limit:
                return None
            why = f"the followed server has not been up to date about {hub} for {self._limit:g} s"
        return f"{why} ({self.failure})" if self.failure else why
