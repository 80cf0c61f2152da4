"""The in-process verifier."""

import time
import weakref
from collections.abc import Callable, Iterable
from typing import Self, Unpack

import grpc

from hubkey._authenticate import authenticate
from hubkey._did import check_dids
from hubkey._errors import NoVerdict, Reason, Refused
from hubkey._follower import Follow, Follower, FollowerState
from hubkey._form import CLOCK_SKEW
from hubkey._judge import check_unexpired, judge
from hubkey._knowledge import Knowledge
from hubkey._log import warn_once
from hubkey._question import Question
from hubkey._replay import MemoryReplayStore, ReplayStore
from hubkey._request import Body, Expect, VerifiedMessage, verify_request
from hubkey.gen.v1.signed_pb2 import Envelope
from hubkey.gen.v1.verification_pb2 import VerifyRequest


class Verifier:
    """Gives the protocol's verdict with no network hop. It is thread-safe.

    Args:
        audience: Stands in where a call names none.
        follow: The server to learn revocations from. Without one, the verifier knows only what
            `add_records` tells it.
        trusted_hubs: Hubs to accept although a call names no `expected_hub` or `owner_passport`.
        blocked_hubs: Hubs to refuse, whatever else trusts them.
        accept_unknown_hubs: Accepts every valid hub. Anyone can mint one, so the caller must
            then decide by `hub_did`.
        replay_store: By default a `MemoryReplayStore` of its own.
        max_records: How many records it keeps. Once it turns one away, every hub is stale.
        clock: Gives the time in Unix seconds.
    """

    def __init__(
        self,
        *,
        audience: str = "",
        follow: Follow | None = None,
        trusted_hubs: Iterable[str] = (),
        blocked_hubs: Iterable[str] = (),
        accept_unknown_hubs: bool = False,
        replay_store: ReplayStore | None = None,
        max_records: int = 1_000_000,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if max_records < 1:
            raise ValueError(f"max_records must be at least 1, not {max_records}")
        self._audience = audience
        self._trusted_hubs = check_dids("trusted_hubs", trusted_hubs)
        self._blocked_hubs = check_dids("blocked_hubs", blocked_hubs)
        if isinstance(accept_unknown_hubs, str):
            warn_once('accept_unknown_hubs is text, so even "false" accepts every hub; pass a bool')
        self._accept_unknown_hubs = accept_unknown_hubs
        self._replay_store = MemoryReplayStore() if replay_store is None else replay_store
        if not callable(getattr(self._replay_store, "spend", None)):
            raise TypeError("replay_store has no spend method; wrap Redis in a RedisReplayStore")
        self._clock = clock
        self._follower = None
        if follow is None:
            self._knowledge = Knowledge(max_records, None, None)
        else:
            self._follower = Follower(follow, max_records, clock)
            self._knowledge = self._follower.knowledge
            weakref.finalize(self, self._follower.stop)

    def verify(self, proof: str, body: Body, **expect: Unpack[Expect]) -> VerifiedMessage:
        """Judges a message and, if it is accepted, spends its nonce.

        Raises:
            Refused: The verdict is no.
            NoVerdict: An argument is at fault, or the replay store has failed.
        """
        return self._verdict(Question(verify_request(proof, body, **expect), self._audience))

    def verify_batch(self, requests: Iterable[VerifyRequest]) -> list[VerifiedMessage | Refused]:
        """Judges requests from `verify_request` in order, and returns refusals in their places.

        Raises:
            NoVerdict: For the whole batch. A fault in a request's own fields spends no nonce.
        """
        questions = []
        for index, request in enumerate(requests):
            try:
                questions.append(Question(request, self._audience))
            except NoVerdict as error:
                raise NoVerdict(error.code, f"request {index}: {error.detail}") from None
        verdicts: list[VerifiedMessage | Refused] = []
        for question in questions:
            try:
                verdicts.append(self._verdict(question))
            except Refused as refusal:
                verdicts.append(refusal)
        return verdicts

    def add_records(self, records: Iterable[Envelope]) -> list[str]:
        """Takes in revocations, notices, claims and withdrawals, and skips other types.

        Returns why each invalid one was dropped.
        """
        return self._knowledge.add_records(records)

    def wait_until_caught_up(self, timeout: float = 30) -> None:
        """Blocks until the followed server's first heartbeat that counts.

        Raises:
            TimeoutError: With the last failure. The verifier keeps trying.
        """
        if self._follower is not None:
            self._follower.wait_until_caught_up(timeout)

    def follower_state(self) -> FollowerState:
        """For a readiness probe. A verifier that follows no server is ready unless it is full."""
        if self._follower is not None:
            return self._follower.state()
        with self._knowledge.lock:
            why = self._knowledge.staleness(None, self._clock())
        return FollowerState(ready=why is None, last_fresh_at=None, last_error=why)

    def close(self) -> None:
        """Stops following. Every hub is stale from then on."""
        if self._follower is not None:
            self._follower.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _verdict(self, question: Question) -> VerifiedMessage:
        message, message_id, delegate = authenticate(question)
        if self._follower is not None:
            self._follower.restart_if_forked()
        with self._knowledge.lock:
            clock = self._clock()
            owners = judge(question, message, delegate, self._knowledge, self._blocked_hubs, clock)

        hub = delegate.hub
        # The checks above have refused a message that does not match these two.
        named = question.expected_hub or question.owner_passport
        if not (named or hub in self._trusted_hubs or self._accept_unknown_hubs):
            raise Refused(Reason.UNTRUSTED, f"the message is valid, but nothing here trusts {hub}")
        if self._follower is not None:
            self._follower.check_reports(delegate, clock)
        if question.check_replay:
            self._spend(hub, message.nonce, message.expires_at + CLOCK_SKEW, int(clock))
            # While this call waited, the store may have expired the entry of an earlier use.
            check_unexpired(message, int(self._clock()))
        return VerifiedMessage(
            hub_did=hub,
            key=delegate.key,
            privileges=delegate.privileges,
            delegation_expires_at=delegate.expires_at,
            message_id=message_id,
            owners=owners,
        )

    def _spend(self, hub: str, nonce: bytes, keep_until: int, now: int) -> None:
        try:
            unspent: object = self._replay_store.spend(hub, nonce, keep_until, now)
        except NoVerdict:
            raise
        except Exception as error:
            # Only the type: a database's error can hold its URL and password.
            detail = f"the replay store raised {type(error).__name__}"
            raise NoVerdict(grpc.StatusCode.UNAVAILABLE, detail) from error
        if unspent is False:
            raise Refused(Reason.REPLAYED, "the message's nonce has been spent")
        # The coroutine from an `async def spend` is truthy, and would let every replay in.
        if unspent is not True:
            detail = f"the replay store returned {type(unspent).__name__}, not bool"
            raise NoVerdict(grpc.StatusCode.INTERNAL, detail)
