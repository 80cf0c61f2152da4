"""Keeps a verifier up to date through `Watch`."""

import logging
import random
import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import KW_ONLY, dataclass

import grpc

from hubkey._client import AsyncClient, Client
from hubkey._did import check_dids
from hubkey._errors import CallFailed, printable
from hubkey._freshness import Freshness
from hubkey._knowledge import Knowledge
from hubkey.gen.v1.record_pb2 import WatchRequest, WatchResponse
from hubkey.gen.v1.record_pb2_grpc import RecordServiceStub

# A server sends a heartbeat every second, so this much silence is a broken stream.
_SILENCE = 10.0
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 5.0
# The most DIDs that `Watch` takes. A longer filter is applied on this side alone.
_MAX_WATCHED_DIDS = 1000

_log = logging.getLogger("hubkey")


@dataclass(frozen=True)
class Follow:
    """Which server a `Verifier` follows, and on what terms."""

    client: Client | AsyncClient
    """Lends its settings. The follower has a thread and a connection of its own."""
    _: KW_ONLY
    dids: Collection[str] | None = None
    """Follows only these hubs and Passports. Every other hub is stale."""
    max_staleness: float | None = 60
    """Seconds that it may go without a heartbeat that counts. With None, a verifier that is cut
    off accepts a stolen key until its delegation expires."""


class Follower:
    """The thread that reads the stream, and the knowledge that it feeds."""

    def __init__(self, follow: Follow, max_records: int, clock: Callable[[], float]) -> None:
        if follow.max_staleness is not None and not follow.max_staleness > 0:
            raise ValueError("max_staleness must be positive; None switches the limit off")
        dids = None if follow.dids is None else check_dids("dids", follow.dids)
        self._freshness = Freshness(follow.max_staleness)
        self.knowledge = Knowledge(max_records, dids, self._freshness)
        self._transport = follow.client._transport
        self._clock = clock
        self._request = WatchRequest()
        if dids and len(dids) <= _MAX_WATCHED_DIDS:
            self._request.dids.extend(sorted(dids))
        self._pause = _FIRST_PAUSE
        self._cancel: Callable[[], object] = lambda: None
        self._caught_up = threading.Event()
        self._stopped = threading.Event()
        threading.Thread(target=self._run, name="hubkey-follower", daemon=True).start()

    def wait_until_caught_up(self, timeout: float) -> None:
        if not self._caught_up.wait(timeout):
            why = self._freshness.failure or "no heartbeat yet"
            raise TimeoutError(f"not caught up with {self._transport.url} in {timeout:g} s: {why}")

    def stop(self) -> None:
        self._stopped.set()
        self._cancel()

    def _run(self) -> None:
        while not self._stopped.is_set():
            try:
                for response in self._responses():
                    self._apply(response)
                failure = "the stream ended or fell silent"
            except grpc.RpcError as error:
                failure = str(self._transport.failure(error, CallFailed))
            except Exception as error:
                # Whatever it was, only another try can end the staleness that follows.
                failure = printable(str(error))
            # Cut by up to half at random, so that followers do not return in step.
            pause = self._pause * random.uniform(0.5, 1)  # noqa: S311
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            if not self._stopped.is_set() and failure != self._freshness.failure:
                _log.warning("lost the record stream of %s: %s", self._transport.url, failure)
                self._freshness.failure = failure
            self._stopped.wait(pause)

    def _responses(self) -> Iterator[WatchResponse]:
        # A new connection each time, since a silent one may be dead without having been closed.
        with self._transport.channel(self._transport.security()) as channel:
            watch = RecordServiceStub(channel).Watch
            stream = watch(self._request, metadata=self._transport.metadata)
            self._cancel = stream.cancel
            while not self._stopped.is_set():
                watchdog = threading.Timer(_SILENCE, stream.cancel)
                watchdog.daemon = True
                watchdog.start()
                try:
                    response = next(stream, None)
                except grpc.RpcError as error:
                    if error.code() is not grpc.StatusCode.CANCELLED:
                        raise
                    return
                finally:
                    watchdog.cancel()
                if response is None:
                    return
                yield response

    def _apply(self, response: WatchResponse) -> None:
        self.knowledge.add_records(response.records)
        for dropped in response.dropped:
            self.knowledge.add_dropped(dropped)
        if response.HasField("heartbeat"):
            self._pause = _FIRST_PAUSE
            with self.knowledge.lock:
                if self._freshness.hear(response.heartbeat, self._clock()):
                    self._caught_up.set()
        if response.cursor:
            self._request.cursor = response.cursor
