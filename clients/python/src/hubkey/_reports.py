"""Tells the followed server which delegations are in use, and holds its answers."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from time import monotonic

import grpc

from hubkey import _calls as calls
from hubkey import _fork
from hubkey._authenticate import Delegate
from hubkey._backoff import Backoff
from hubkey._caller import Caller
from hubkey._errors import CallFailed, Reason, Refused, printable
from hubkey._log import log, warn_once
from hubkey._transport import Transport
from hubkey.gen.v1.witness_pb2 import ReportDelegationsResponse

_MAX_DELEGATIONS = 10_000
_MAX_UNUSED = 24 * 3600
_MAX_BATCH = 1000
# Under a default proxy's limit.
_MAX_BATCH_BYTES = 512 * 1024
# An envelope's tag and length in the request.
_FRAMING = 4
# How long an acceptance lasts under `Heartbeat.report_first`.
_CLEARANCE = 60
# The server may wait 2 seconds for witnesses, which a client's own deadline need not allow for.
_TIMEOUT = 10


@dataclass(slots=True)
class _Entry:
    """A delegation in use. Times are monotonic."""

    envelope: bytes
    # When the delegation expires.
    ends_at: float
    used_at: float
    due_at: float
    # The last answer, and when its question was sent.
    reason: Reason = Reason.UNSPECIFIED
    detail: str = ""
    sent_at: float | None = None

    def is_over(self, now: float) -> bool:
        # Stored messages keep an expired delegation in use.
        idle = self.sent_at is not None and self.used_at <= self.sent_at
        return now - self.used_at >= _MAX_UNUSED or (idle and now >= self.ends_at)


class Reports:
    """A verdict reads the answers and never waits for one. `run` is the thread that asks."""

    def __init__(self, transport: Transport) -> None:
        self.enabled = bool(transport.token.metadata)
        self._caller = Caller(transport.with_timeout(max(transport.timeout, _TIMEOUT)))
        self._changed = threading.Condition(_fork.lock())
        # By the envelope's ID, which unlike its bytes a thief cannot vary. Least recent first.
        self._entries: OrderedDict[bytes, _Entry] = OrderedDict()
        self._supported = True
        self._stopped = False
        self.failure = ""

    def check(self, delegate: Delegate, report_first: bool, clock: float) -> None:
        """Notes a delegation, and raises `Refused` if the server would refuse its messages."""
        if self.enabled:
            with self._changed:
                now = monotonic()
                entry = self._note(delegate, now, clock)
                if entry.reason in (Reason.KEY_REVOKED, Reason.STALE):
                    raise Refused(entry.reason, entry.detail)
                if not report_first:
                    return
                if entry.sent_at is not None and now - entry.sent_at < _CLEARANCE:
                    return
                # The answer to a report that is under way overwrites this.
                if entry.due_at > now:
                    entry.due_at = now
                    self._changed.notify_all()
        if report_first:
            detail = "the followed server has yet to clear this delegation, and may be stale"
            raise Refused(Reason.STALE, detail)

    def resume(self) -> None:
        """For a new stream, whose server may be a newer one."""
        with self._changed:
            self._supported = True
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def run(self) -> None:
        backoff = Backoff()
        while batch := self._wait_for_batch():
            try:
                with _fork.between_forks(self._caller.close):
                    self._report(batch)
            except Exception as error:
                failure = f"cannot report delegations: {printable(str(error))}"
                if failure != self.failure:
                    log.warning("%s", failure)
                self.failure = failure
                with self._changed:
                    self._changed.wait_for(lambda: self._stopped, backoff.next())
            else:
                backoff.reset()
                self.failure = ""
        with _fork.between_forks(lambda: None):
            self._caller.close()

    def _note(self, delegate: Delegate, now: float, clock: float) -> _Entry:
        if (entry := self._entries.get(delegate.id)) is not None:
            self._entries.move_to_end(delegate.id)
            entry.used_at = now
            return entry
        ends_at = now + delegate.expires_at - clock
        entry = self._entries[delegate.id] = _Entry(delegate.envelope, ends_at, now, due_at=now)
        if len(self._entries) > _MAX_DELEGATIONS:
            self._entries.popitem(last=False)
        self._changed.notify_all()
        return entry

    def _wait_for_batch(self) -> list[_Entry]:
        """Empty once stopped."""
        with self._changed:
            while not self._stopped:
                now = monotonic()
                for key in [key for key, entry in self._entries.items() if entry.is_over(now)]:
                    del self._entries[key]
                entries = self._entries.values() if self._supported else ()
                if batch := _batch([entry for entry in entries if entry.due_at <= now]):
                    return batch
                soonest = min((entry.due_at - now for entry in entries), default=_MAX_UNUSED)
                self._changed.wait(min(soonest, _MAX_UNUSED))
        return []

    def _report(self, batch: list[_Entry]) -> None:
        sent_at = monotonic()
        try:
            response = self._caller.run(calls.report([entry.envelope for entry in batch]))
        except CallFailed as error:
            if error.code is not grpc.StatusCode.UNIMPLEMENTED:
                raise
            warn_once(
                f"{self._caller.transport.url} is too old to ask witnesses for a follower, so a "
                "recovery reaches this verifier only through that server's peers"
            )
            with self._changed:
                self._supported = False
        else:
            self._record(batch, response, sent_at)

    def _record(
        self, batch: list[_Entry], response: ReportDelegationsResponse, sent_at: float
    ) -> None:
        with self._changed:
            due_at = monotonic() + max(1, response.again_in_seconds)
            for entry, report in zip(batch, response.reports, strict=True):
                known = int(report.reason) in (Reason.ACCEPTED, Reason.KEY_REVOKED)
                entry.reason = Reason(report.reason) if known else Reason.STALE
                entry.detail = printable(report.detail[:1024])
                entry.sent_at, entry.due_at = sent_at, due_at


def _batch(due: list[_Entry]) -> list[_Entry]:
    """As many as one call takes. Those never reported come first, then the longest overdue."""
    due.sort(key=lambda entry: (entry.sent_at is not None, entry.due_at))
    size = 0
    for count, entry in enumerate(due):
        size += len(entry.envelope) + _FRAMING
        if count == _MAX_BATCH or size > _MAX_BATCH_BYTES:
            return due[:count]
    return due
