"""The part of one DID's chain that verdicts depend on."""

from dataclasses import dataclass, field

from hubkey._records import Fact
from hubkey.gen.v1 import signed_pb2 as wire

# Valid times start at 1, so a key that ended at 0 fails at every time.
COMPROMISED = 0


@dataclass(slots=True)
class Standing:
    """Every update is a maximum, a minimum or a union, so order and duplicates cannot matter."""

    notice_serial: int = 0
    key_ends: dict[str, int] = field(default_factory=dict)
    # By claim ID: the Passport, and the expiry or zero.
    ownerships: dict[bytes, tuple[str, int]] = field(default_factory=dict)
    withdrawn: set[bytes] = field(default_factory=set)

    def apply(self, fact: Fact) -> None:
        match fact.statement:
            case wire.CompromiseNotice() as notice:
                self.notice_serial = max(self.notice_serial, notice.serial)
            case wire.Revocation() as revocation:
                retired = revocation.kind == wire.REVOCATION_KIND_RETIRED
                key, end = revocation.revoked_key, revocation.revoked_at if retired else COMPROMISED
                self.key_ends[key] = min(end, self.key_ends.get(key, end))
            case wire.Claim() as claim:
                self.ownerships[fact.id] = (claim.subject, claim.expires_at)
            case wire.Withdrawal() as withdrawal:
                self.withdrawn.add(withdrawal.record_id)
