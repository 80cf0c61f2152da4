"""Keeps a verifier up to date through `Watch`."""

import os
import threading
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from time import monotonic

import grpc

from hubkey import _backoff, _fork
from hubkey._authenticate import Delegate
from hubkey._client import AsyncClient, Client
from hubkey._did import check_dids
from hubkey._errors import CallFailed, printable
from hubkey._freshness import Freshness
from hubkey._knowledge import Knowledge
from hubkey._log import log, warn_once
from hubkey._reports import Reports
from hubkey._token import Metadata
from hubkey.gen.v1.record_pb2 import WatchRequest, WatchResponse
from hubkey.gen.v1.record_pb2_grpc import RecordServiceStub

# A server sends a heartbeat every second, so this much silence is a broken stream.
_SILENCE = 10.0
# A stream this far behind is opened anew, which leaves the backlog on the link behind.
_MAX_LAG = 10.0
# Heartbeats are dated from the stream's start, and the two machines' clocks drift apart.
_STREAM_LIFETIME = 3600.0
# The most DIDs that `Watch` takes. A longer filter is applied on this side alone.
_MAX_WATCHED_DIDS = 1000

_CLOSED = "the verifier has stopped following its server"
_NO_REPORTS = (
    "the follower's client has no token, so its server asks no witness about the hubs that it meets"
)


@dataclass(frozen=True)
class Follow:
    """Which server a `Verifier` follows, and on what terms."""

    client: Client | AsyncClient
    """Lends its settings. The follower has a thread and a connection of its own."""
    _: KW_ONLY
    dids: Collection[str] | None = None
    """Follows only these hubs and Passports. Every other hub is stale. None follows all."""
    max_staleness: float | None = 60
    """Seconds that it may go without a heartbeat that counts. With None, a verifier that is cut
    off accepts a stolen key until its delegation expires."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FollowerState:
    """A follower's health, for a readiness probe."""

    ready: bool
    """False while every hub is stale. Single hubs can be stale all the same."""
    last_fresh_at: float | None
    """The Unix time of the last heartbeat that counted."""
    last_error: str | None
    """Why it is not ready, or else why its stream or its reports fail."""


class Follower:
    """The threads that talk to the server, and the knowledge that they feed."""

    def __init__(self, follow: Follow, max_records: int, clock: Callable[[], float]) -> None:
        if not isinstance(getattr(follow, "client", None), Client | AsyncClient):
            raise TypeError("follow takes hubkey.Follow(client), with a Client or an AsyncClient")
        limit = follow.max_staleness
        if limit is not None and not limit > 0:
            raise ValueError("max_staleness must be positive; None switches the limit off")
        dids = None if follow.dids is None else check_dids("dids", follow.dids)
        self._follows_no_hub = dids is not None and not dids
        if self._follows_no_hub:
            warn_once("the follower's DID filter is empty, so every hub is stale; None follows all")
        self._freshness = Freshness(limit)
        self.knowledge = Knowledge(max_records, dids, self._freshness)
        self._transport = follow.client._transport
        self._reports = Reports(self._transport)
        if not self._reports.enabled:
            warn_once(_NO_REPORTS)
        self._clock = clock
        self._max_lag = _MAX_LAG if limit is None else min(_MAX_LAG, limit / 2)
        self._request = WatchRequest(reports=self._reports.enabled)
        if dids and len(dids) <= _MAX_WATCHED_DIDS:
            self._request.dids.extend(sorted(dids))
        self._backoff = _backoff.Backoff()
        self._start()
        _fork.restart_in_children(self)

    def wait_until_caught_up(self, timeout: float) -> None:
        self.restart_if_forked()
        if not self._caught_up.wait(timeout):
            why = self.state().last_error
            raise TimeoutError(f"not caught up with {self._transport.url} in {timeout:g} s: {why}")

    def state(self) -> FollowerState:
        self.restart_if_forked()
        with self.knowledge.lock:
            why = self.knowledge.staleness(None, self._clock())
            return FollowerState(
                ready=why is None,
                last_fresh_at=self._freshness.fresh_at,
                last_error=why or self._freshness.failure or self._reports.failure or None,
            )

    def check_reports(self, delegate: Delegate, clock: float) -> None:
        self._reports.check(delegate, self._freshness.report_first, clock)

    def stop(self) -> None:
        with self.knowledge.lock:
            self._stopped.set()
            self._freshness.void(_CLOSED)
        self._reports.stop()
        if self._pid == os.getpid():
            self._interrupt()

    def restart_if_forked(self) -> None:
        """Each verdict calls this too, since some servers fork without telling Python."""
        if self._pid == os.getpid():
            return
        with self.knowledge.lock:
            if self._pid != os.getpid() and not self._stopped.is_set():
                self._freshness.void("the follower has yet to catch up after a fork")
                self._start()

    def _start(self) -> None:
        self._cancel: Callable[[], object] = lambda: None
        self._interrupted = False
        self._caught_up = threading.Event()
        self._stopped = threading.Event()
        self._pid = os.getpid()
        if self._follows_no_hub:
            self._caught_up.set()
            return
        threading.Thread(target=self._run, name="hubkey-follower", daemon=True).start()
        if self._reports.enabled:
            threading.Thread(target=self._reports.run, name="hubkey-reports", daemon=True).start()

    def _interrupt(self) -> None:
        self._interrupted = True
        self._cancel()

    def _run(self) -> None:
        try:
            while not self._stopped.is_set():
                with _fork.between_forks(self._interrupt):
                    self._interrupted = False
                    failure = self._follow()
                if failure is None or self._interrupted:
                    continue
                if failure != self._freshness.failure:
                    log.warning("lost the record stream of %s: %s", self._transport.url, failure)
                    self._freshness.failure = failure
                self._stopped.wait(self._backoff.next())
        finally:
            self.stop()

    def _follow(self) -> str | None:
        """Reads one stream, and returns why it broke. None: open the next one at once."""
        sent = self._transport.token.metadata
        try:
            # A new connection each time, since a silent one may be dead and yet not closed.
            with self._transport.channel(self._transport.security()) as channel:
                return self._read(channel, sent)
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.CANCELLED:
                return "the stream fell silent"
            refused = error.code() is grpc.StatusCode.UNAUTHENTICATED
            if refused and self._transport.token.replaces(sent):
                return None
            return str(self._transport.failure(error, CallFailed))
        except Exception as error:
            # Whatever it was, only another try can end the staleness that follows.
            return printable(str(error))

    def _read(self, channel: grpc.Channel, metadata: Metadata) -> str | None:
        opened_at = monotonic()
        stream = RecordServiceStub(channel).Watch(self._request, metadata=metadata)
        self._cancel = stream.cancel
        is_first = True
        while not (self._stopped.is_set() or self._interrupted):
            watchdog = threading.Timer(_SILENCE, stream.cancel)
            watchdog.daemon = True
            watchdog.start()
            try:
                response = next(stream, None)
            finally:
                watchdog.cancel()
            if response is None:
                return "the stream ended"
            if is_first:
                self._reports.resume()
                is_first = False
            if self._apply(response, opened_at) > self._max_lag:
                return f"its heartbeats arrive over {self._max_lag:g} s late"
            age = monotonic() - opened_at
            # Not sooner, or a server that ends each stream after a heartbeat gets no pause.
            if age >= _backoff.LONGEST:
                self._backoff.reset()
            if age >= _STREAM_LIFETIME:
                break
        return None

    def _apply(self, response: WatchResponse, opened_at: float) -> float:
        """Returns how late the heartbeat is, if there is one."""
        self.knowledge.add_records(response.records)
        for dropped in response.dropped:
            self.knowledge.add_dropped(dropped)
        lag, heartbeat = 0.0, response.heartbeat
        with self.knowledge.lock:
            if response.HasField("heartbeat") and not self._stopped.is_set():
                now = self._clock()
                if heartbeat.HasField("elapsed_ms"):
                    lag = max(0, monotonic() - opened_at - heartbeat.elapsed_ms / 1000)
                self._freshness.hear(heartbeat, now, lag)
                if self._freshness.staleness(None, now) is None:
                    self._caught_up.set()
        if response.cursor:
            self._request.cursor = response.cursor
        return lag
