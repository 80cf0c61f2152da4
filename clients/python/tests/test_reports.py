"""What a follower tells its server about delegations, and what it does with the answers."""

import queue
import time

import grpc
import pytest
from owner import Hub, proof_text
from support import NOW, PATIENCE, Clock, eventually, reason

from hubkey import Reason, Refused, _reports
from hubkey.gen.v1.witness_pb2 import ReportDelegationsRequest, ReportDelegationsResponse


class Desk:
    """The server's side of ReportDelegations. A call waits until the test answers it."""

    def __init__(self, scripted, feed):
        self.feed, self.reports = feed, feed.verifier._follower._reports
        self.calls, self.answers = queue.Queue(), queue.Queue()
        self.scripted = scripted
        scripted.answer = self.serve

    def serve(self, context):
        self.calls.put(self.scripted.requests[-1])
        answer = self.answers.get(timeout=PATIENCE)
        return context.abort(answer, "no") if isinstance(answer, grpc.StatusCode) else answer

    def next_call(self):
        request = self.calls.get(timeout=PATIENCE)
        self.asked = list(ReportDelegationsRequest.FromString(request).delegations)
        return self.asked

    def answer(self, verdict, again=30):
        """Returns once the follower has taken the answer in."""
        detail = f"said {time.monotonic_ns()}"
        reports = [{"reason": verdict, "detail": detail}] * len(self.asked)
        self.answers.put(ReportDelegationsResponse(reports=reports, again_in_seconds=again))
        eventually(lambda: any(each.detail == detail for each in self.entries()))

    def entries(self):
        with self.reports._changed:
            return list(self.reports._entries.values())


@pytest.fixture
def monotonic(monkeypatch):
    monkeypatch.setattr(_reports, "monotonic", clock := Clock())
    monkeypatch.setattr(_reports, "_TIMEOUT", PATIENCE)
    return clock


@pytest.fixture
def desk(monotonic, scripted, follow):
    desk = Desk(scripted, follow(token="token", max_staleness=None))
    desk.feed.beat()
    yield desk
    desk.feed.verifier.close()
    desk.answers.put(grpc.StatusCode.ABORTED)


def test_only_a_message_that_passes_is_reported_and_no_verdict_waits(desk, hub):
    assert desk.feed.request.reports
    assert desk.feed.reason(Hub(NOW), expected_hub=hub.did) is Reason.WRONG_HUB
    assert desk.feed.reason(hub) is Reason.ACCEPTED
    assert desk.next_call() == [hub.delegation]
    assert desk.feed.reason(hub) is Reason.ACCEPTED


@pytest.mark.parametrize(
    ("said", "verdict"),
    [
        (Reason.KEY_REVOKED, Reason.KEY_REVOKED),
        (Reason.STALE, Reason.STALE),
        (Reason.MALFORMED, Reason.STALE),
        (99, Reason.STALE),
    ],
)
def test_the_last_report_decides_and_spends_no_nonce(desk, hub, monotonic, said, verdict):
    feed, proof = desk.feed, hub.prove()
    feed.reason(hub)
    desk.next_call()
    desk.answer(said)
    with pytest.raises(Refused, match=f"{verdict!s}: said"):
        feed.verifier.verify(proof, b"")
    assert feed.reason(hub, received_at=NOW) is verdict
    # The signature's label is unsigned, so other bytes hold the same delegation.
    relabelled = type(hub.delegation).FromString(hub.delegation.SerializeToString())
    relabelled.signatures[0].keyid = "other"
    assert reason(feed.verifier, proof_text(hub.message(b""), relabelled)) is verdict

    monotonic.now += 30
    desk.reports.resume()
    assert desk.next_call() == [hub.delegation]
    desk.answer(Reason.ACCEPTED)
    assert reason(feed.verifier, proof) is Reason.ACCEPTED


def test_report_first_needs_an_acceptance_that_was_asked_for_within_a_minute(desk, hub, monotonic):
    feed = desk.feed
    feed.beat(report_first=True)
    assert feed.reason(hub) is Reason.STALE
    desk.next_call()
    monotonic.now += 59
    desk.answer(Reason.ACCEPTED, again=3600)
    assert feed.reason(hub) is Reason.ACCEPTED
    monotonic.now += 1
    assert feed.reason(hub) is Reason.STALE
    assert desk.next_call() == [hub.delegation]
    feed.beat()
    assert feed.reason(hub) is Reason.ACCEPTED


def test_a_follower_with_no_token_reports_nothing(follow, scripted, hub):
    feed = follow()
    feed.beat()
    assert feed.reason(hub) is Reason.ACCEPTED
    feed.beat(report_first=True)
    assert feed.reason(hub) is Reason.STALE
    assert not feed.request.reports
    assert not scripted.requests


def test_a_failed_or_short_report_is_made_again(desk, hub, caplog):
    desk.feed.reason(hub)
    for failure in (grpc.StatusCode.UNAVAILABLE, ReportDelegationsResponse()):
        assert desk.next_call() == [hub.delegation]
        desk.answers.put(failure)
    assert desk.next_call() == [hub.delegation]
    assert "0 reports came for 1" in caplog.text
    assert "0 reports came for 1" in desk.feed.verifier.follower_state().last_error


def test_a_server_without_reports_is_asked_again_only_on_a_new_stream(desk, hub, caplog):
    desk.feed.reason(hub)
    desk.next_call()
    desk.answers.put(grpc.StatusCode.UNIMPLEMENTED)
    eventually(lambda: not desk.reports._supported)
    assert "too old" in caplog.text
    assert desk.feed.reason(Hub(NOW)) is Reason.ACCEPTED
    desk.feed.responses.put(None)
    _, desk.feed.responses = desk.scripted.next_stream()
    assert desk.calls.empty()
    desk.feed.beat()
    assert len(desk.next_call()) == 2


@pytest.mark.parametrize(("limit", "value"), [("_MAX_BATCH", 2), ("_MAX_BATCH_BYTES", 700)])
def test_calls_and_memory_are_bounded(desk, hub, monkeypatch, limit, value):
    monkeypatch.setattr(_reports, limit, value)
    monkeypatch.setattr(_reports, "_MAX_DELEGATIONS", 4)
    desk.feed.reason(hub)
    desk.next_call()
    others = [Hub(NOW) for _ in range(4)]
    for each in (*others[:3], hub, others[3]):
        desk.feed.reason(each)
    desk.answer(Reason.ACCEPTED)
    assert desk.next_call() == [each.delegation for each in others[1:3]]
    desk.answer(Reason.ACCEPTED)
    assert desk.next_call() == [others[3].delegation]


@pytest.mark.parametrize(("age", "wait"), [(0, 24 * 3600), (30 * 86_400 - 10, 30)])
def test_an_unused_or_expired_delegation_is_forgotten(desk, monotonic, age, wait):
    hub = Hub(NOW - age)
    hub.now = NOW
    assert desk.feed.reason(hub) is Reason.ACCEPTED
    desk.next_call()
    desk.answer(Reason.ACCEPTED)
    monotonic.now += wait
    desk.reports.resume()
    eventually(lambda: not desk.entries())
    assert desk.calls.empty()
