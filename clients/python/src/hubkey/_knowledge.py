"""What a verifier has learnt, and what it knows that it lacks."""

from collections.abc import Iterable, Iterator

from hubkey import _fork
from hubkey._did import is_did
from hubkey._freshness import Freshness
from hubkey._records import Fact, read_fact
from hubkey._standing import Standing
from hubkey.gen.v1.record_pb2 import DroppedRecord
from hubkey.gen.v1.signed_pb2 import Envelope

_NO_RECORDS = Standing()


class Knowledge:
    """Hold `lock` over a whole verdict, so that it never mixes old records with a new heartbeat.

    The methods that add something take the lock themselves.
    """

    def __init__(self, room: int, dids: frozenset[str] | None, freshness: Freshness | None) -> None:
        self.lock = _fork.lock()
        self._room = room
        self._filter = dids
        self._freshness = freshness
        self._standings: dict[str, Standing] = {}
        self._held: set[bytes] = set()
        # The IDs of records that the server dropped. An empty one is never made up for.
        self._missing: dict[str, set[bytes]] = {}
        # Why no verdict can be sound any more.
        self._loss: str | None = None

    def add_records(self, records: Iterable[Envelope]) -> list[str]:
        """Returns why each invalid record was dropped."""
        problems = []
        for index, envelope in enumerate(records):
            try:
                fact = read_fact(envelope)
            except ValueError as error:
                problems.append(f"record {index}: {error}")
                continue
            if fact is not None and self._covers(fact.did):
                with self.lock:
                    self._insert(fact)
        return problems

    def add_dropped(self, dropped: DroppedRecord) -> None:
        did = dropped.did
        record_id = dropped.record_id if len(dropped.record_id) == 32 else b""
        with self.lock:
            known = record_id in self._held or record_id in self._missing.get(did, ())
            if not is_did(did):
                self._loss = "the server has dropped a record, and did not say whose"
            elif self._covers(did) and not known and self._take_room():
                self._missing.setdefault(did, set()).add(record_id)

    def standing(self, did: str) -> Standing:
        return self._standings.get(did, _NO_RECORDS)

    def owners(self, hub: str, now: int) -> Iterator[str]:
        """The Passports of the hub's unexpired ownership claims that neither side has withdrawn."""
        standing = self.standing(hub)
        for claim, (passport, expires_at) in standing.ownerships.items():
            withdrawn = claim in standing.withdrawn or claim in self.standing(passport).withdrawn
            if not withdrawn and (not expires_at or now < expires_at):
                yield passport

    def staleness(self, hub: str | None, clock: float) -> str | None:
        """Why a revocation by this hub, or with None by any hub, could be unknown here."""
        if self._filter is not None and not self._filter:
            return "the follower's DID filter is empty"
        if why := self._loss or (hub and self.gap(hub)):
            return why
        return self._freshness.staleness(hub, clock) if self._freshness else None

    def gap(self, did: str) -> str | None:
        """Why this DID's chain could lack a record however fresh the server is, if that is so."""
        if not self._covers(did):
            return f"{did} is outside the follower's DID filter"
        if self._missing.get(did):
            return f"the server dropped a revocation, notice or withdrawal of {did}"
        return None

    def _insert(self, fact: Fact) -> None:
        if fact.id in self._held:
            return
        if fact.id in self._missing.get(fact.did, ()):
            # It takes over the room of its entry there.
            self._missing[fact.did].remove(fact.id)
        elif not self._take_room():
            return
        self._held.add(fact.id)
        self._standings.setdefault(fact.did, Standing()).apply(fact)

    def _covers(self, did: str) -> bool:
        return self._filter is None or did in self._filter

    def _take_room(self) -> bool:
        if self._room <= 0:
            self._loss = "the verifier is full, and has had to turn a record away"
            return False
        self._room -= 1
        return True
