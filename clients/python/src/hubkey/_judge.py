"""The checks that depend on time and stored state: KEY_REVOKED to OWNERSHIP_UNPROVEN."""

from hubkey._authenticate import Delegate
from hubkey._errors import Reason, Refused, quoted
from hubkey._form import CLOCK_SKEW, MAX_SERIAL
from hubkey._knowledge import Knowledge
from hubkey._question import Question
from hubkey._standing import COMPROMISED, Standing
from hubkey.gen.v1.signed_pb2 import HubMessage


def judge(
    question: Question,
    message: HubMessage,
    delegate: Delegate,
    knowledge: Knowledge,
    blocked_hubs: frozenset[str],
    clock: float,
) -> tuple[str, ...]:
    """Runs the checks in the order of `Reason`, and returns the hub's owners."""
    now = question.received_at or int(clock)
    if why := _revocation(delegate, knowledge.standing(delegate.hub), now):
        raise Refused(Reason.KEY_REVOKED, why)
    if delegate.issued_at > now + CLOCK_SKEW:
        detail = f"the delegation starts at {delegate.issued_at}; the time is {now}"
        raise Refused(Reason.DELEGATION_NOT_YET_VALID, detail)
    if now >= delegate.expires_at:
        detail = f"the delegation expired at {delegate.expires_at}; the time is {now}"
        raise Refused(Reason.DELEGATION_EXPIRED, detail)
    for privilege in ("sign-hub-messages", *question.required_privileges):
        if privilege not in delegate.privileges:
            detail = f"the delegation does not grant {quoted(privilege)}"
            raise Refused(Reason.MISSING_PRIVILEGE, detail)
    if message.issued_at > now + CLOCK_SKEW:
        detail = f"the message is dated {message.issued_at}; the time is {now}"
        raise Refused(Reason.MESSAGE_NOT_YET_VALID, detail)
    check_unexpired(message, now)
    if why := knowledge.staleness(delegate.hub, clock):
        raise Refused(Reason.STALE, why)
    check_unblocked(delegate.hub, blocked_hubs)
    return _owners(delegate.hub, question.owner_passport, knowledge, now)


def check_unexpired(message: HubMessage, now: int) -> None:
    if now >= message.expires_at + CLOCK_SKEW:
        detail = f"the message expired at {message.expires_at}; the time is {now}"
        raise Refused(Reason.MESSAGE_EXPIRED, detail)


def check_unblocked(hub: str | None, blocked_hubs: frozenset[str]) -> None:
    if hub in blocked_hubs:
        raise Refused(Reason.BLOCKED, f"{hub} is among the blocked hubs")


def _revocation(delegate: Delegate, standing: Standing, now: int) -> str | None:
    notice = standing.notice_serial
    if notice == MAX_SERIAL:
        return "the owner has closed the hub"
    if delegate.serial <= notice:
        return f"a compromise notice with serial {notice} voids delegation {delegate.serial}"
    end = standing.key_ends.get(delegate.key)
    if end == COMPROMISED:
        return f"{delegate.key} is revoked as compromised"
    if end is not None and now >= end:
        return f"{delegate.key} was retired at {end}; the time is {now}"
    return None


def _owners(hub: str, wanted: str, knowledge: Knowledge, now: int) -> tuple[str, ...]:
    owners = set()
    for passport in knowledge.owners(hub, now):
        # The Passport's withdrawal could be among what is missing.
        doubt = knowledge.gap(passport)
        if doubt is None:
            owners.add(passport)
        elif passport == wanted:
            raise Refused(Reason.STALE, doubt)
    if wanted and wanted not in owners:
        detail = f"no confirmed, standing claim makes {wanted} an owner of {hub}"
        raise Refused(Reason.OWNERSHIP_UNPROVEN, detail)
    return tuple(sorted(owners))
