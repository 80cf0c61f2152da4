"""Checks the records that verdicts depend on."""

import hashlib
from dataclasses import dataclass

from hubkey import _form as form
from hubkey._did import check_did
from hubkey._ed25519 import PublicKey
from hubkey._errors import Malformed
from hubkey.gen.v1.signed_pb2 import Claim, CompromiseNotice, Envelope, Revocation, Withdrawal

_REVOCATION = form.payload_type("revocation")
_NOTICE = form.payload_type("compromise-notice")
_WITHDRAWAL = form.payload_type("withdrawal")
_CLAIM = form.payload_type("claim")


@dataclass(frozen=True, slots=True)
class Fact:
    """A checked record, and the DID in whose chain it counts. A claim is a confirmed ownership."""

    id: bytes
    did: str
    statement: Revocation | CompromiseNotice | Withdrawal | Claim


def read_fact(envelope: Envelope) -> Fact | None:
    """Returns None for a record that no verdict depends on. An invalid one raises ValueError."""
    kind = envelope.payload_type
    statement: Revocation | CompromiseNotice | Withdrawal
    if kind == _REVOCATION:
        statement, signature = form.unwrap(Revocation, kind, envelope)
        field, signer = "hub_did", statement.hub_did
        check_did("revoked_key", statement.revoked_key)
        form.check_optional_text("reason", statement.reason)
        form.check_time("revoked_at", statement.revoked_at)
    elif kind == _NOTICE:
        statement, signature = form.unwrap(CompromiseNotice, kind, envelope)
        field, signer = "hub_did", statement.hub_did
        form.check_optional_text("reason", statement.reason)
        form.check_time("issued_at", statement.issued_at)
        form.check_serial(statement.serial)
    elif kind == _WITHDRAWAL:
        statement, signature = form.unwrap(Withdrawal, kind, envelope)
        field, signer = "issuer", statement.issuer
        form.check_bytes("record_id", statement.record_id, 32)
        form.check_time("issued_at", statement.issued_at)
    elif kind == _CLAIM:
        return _read_claim(envelope)
    else:
        return None

    signed = form.signing_input(envelope)
    if not PublicKey(check_did(field, signer)).verifies(signed, signature):
        raise ValueError(f"bad signature: expected one by {signer}")
    return Fact(hashlib.sha256(signed).digest(), signer, statement)


def _read_claim(envelope: Envelope) -> Fact | None:
    claim = form.decode_payload(Claim, envelope)
    passport = PublicKey(check_did("subject", claim.subject))
    hub = PublicKey(check_did("hub_did", claim.hub_did))
    _check_claim_form(claim)

    signed = form.signing_input(envelope)
    match [form.signature_bytes(signature) for signature in envelope.signatures]:
        case [only]:
            if not passport.verifies(signed, only):
                raise ValueError(f"bad signature: expected one by {claim.subject}")
            # Merely asserted, which anyone can do of any hub.
            return None
        case [first, second] if claim.subject != claim.hub_did:
            # They come in either order, and no decision rests on `keyid`.
            if not passport.verifies(signed, first):
                first, second = second, first
            if not (passport.verifies(signed, first) and hub.verifies(signed, second)):
                raise ValueError(f"bad signature: expected {claim.subject} and {claim.hub_did}")
        case others:
            raise Malformed(f"the claim has {len(others)} signatures, not one for each party")
    if claim.type != "HubOwnership" or claim.role != "owner":
        return None
    return Fact(hashlib.sha256(signed).digest(), claim.hub_did, claim)


def _check_claim_form(claim: Claim) -> None:
    form.check_text("type", claim.type)
    form.check_optional_text("role", claim.role)
    form.check_list("attributes", claim.attributes)
    for attribute in claim.attributes:
        form.check_text("attribute name", attribute.name)
        form.check_optional_text("attribute value", attribute.value)
    form.check_time("issued_at", claim.issued_at)
    if claim.expires_at:
        form.check_period(claim.issued_at, claim.expires_at, form.MAX_TIME)
