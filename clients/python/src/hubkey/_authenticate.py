"""The checks that need no clock or stored state: MALFORMED to WRONG_PURPOSE."""

import functools
import hashlib
from dataclasses import dataclass

from hubkey import _form as form
from hubkey._did import check_did
from hubkey._ed25519 import PublicKey
from hubkey._errors import Malformed, Reason, Refused, quoted
from hubkey._proof import decode_proof
from hubkey._question import Question
from hubkey.gen.v1.signed_pb2 import Delegation, Envelope, HubMessage

_MESSAGE = form.payload_type("message")
_DELEGATION = form.payload_type("delegation")

# An ordinary delegation has about 300 bytes. Anyone can mint larger ones, so they are checked
# each time, which keeps the cache within a few tens of megabytes.
_CACHED_DELEGATIONS = 8192
_CACHED_SIZE = 2048


@dataclass(frozen=True, slots=True)
class Delegate:
    """A delegation with a good signature, and its imported key."""

    id: bytes
    envelope: bytes
    hub: str
    key: str
    privileges: tuple[str, ...]
    issued_at: int
    expires_at: int
    serial: int
    public_key: PublicKey


def authenticate(question: Question) -> tuple[HubMessage, bytes, Delegate]:
    """Returns the message, its ID and its delegation. Whether the key still counts is open."""
    place = "proof"
    try:
        proof = decode_proof(question.proof)
        place, envelope = "message", proof.message
        message, signature = form.unwrap(HubMessage, _MESSAGE, envelope)
        _check_form(message)
        place, encoded = "delegation", proof.delegation.SerializeToString()
        delegate = (_known_delegate if len(encoded) <= _CACHED_SIZE else _delegate)(encoded)
    except Malformed as error:
        raise Refused(Reason.MALFORMED, f"{place}: {error}") from None

    if message.hub_did != delegate.hub or message.key != delegate.key:
        raise Refused(
            Reason.DELEGATION_MISMATCH,
            f"the message is from key {message.key} of hub {message.hub_did}, "
            f"but the delegation is to key {delegate.key} of hub {delegate.hub}",
        )
    signed = form.signing_input(envelope)
    if not delegate.public_key.verifies(signed, signature):
        raise Refused(Reason.BAD_MESSAGE_SIGNATURE, f"the message is not signed by {delegate.key}")
    _check_intent(message, question)
    return message, hashlib.sha256(signed).digest(), delegate


def _check_form(message: HubMessage) -> None:
    check_did("hub_did", message.hub_did)
    check_did("key", message.key)
    form.check_text("audience", message.audience)
    form.check_optional_text("purpose", message.purpose)
    form.check_bytes("body_sha256", message.body_sha256, 32)
    form.check_bytes("nonce", message.nonce, 16)
    form.check_period(message.issued_at, message.expires_at, form.MAX_MESSAGE_LIFETIME)


def _delegate(encoded: bytes) -> Delegate:
    envelope = Envelope.FromString(encoded)
    delegation, signature = form.unwrap(Delegation, _DELEGATION, envelope)
    owner_key = check_did("hub_did", delegation.hub_did)
    key = check_did("delegated_to", delegation.delegated_to)
    if key == owner_key:
        raise Malformed("delegated_to: is the owner key itself")
    form.check_list("privileges", delegation.privileges)
    for privilege in delegation.privileges:
        form.check_optional_text("privileges", privilege)
    form.check_period(delegation.issued_at, delegation.expires_at, form.MAX_DELEGATION_LIFETIME)
    form.check_serial(delegation.serial)

    signed = form.signing_input(envelope)
    if not PublicKey(owner_key).verifies(signed, signature):
        detail = f"the delegation is not signed by the owner key {delegation.hub_did}"
        raise Refused(Reason.BAD_DELEGATION_SIGNATURE, detail)
    return Delegate(
        id=hashlib.sha256(signed).digest(),
        envelope=encoded,
        hub=delegation.hub_did,
        key=delegation.delegated_to,
        privileges=tuple(delegation.privileges),
        issued_at=delegation.issued_at,
        expires_at=delegation.expires_at,
        serial=delegation.serial,
        public_key=PublicKey(key),
    )


# The result depends on the envelope's bytes alone, so all verifiers share it. Revocation, expiry
# and trust are judged on every call.
_known_delegate = functools.lru_cache(maxsize=_CACHED_DELEGATIONS)(_delegate)


def _check_intent(message: HubMessage, question: Question) -> None:
    """Checks that the message is the one that the caller means."""
    if message.body_sha256 != question.body_sha256:
        signed, given = message.body_sha256.hex(), question.body_sha256.hex()
        detail = f"the signed body has SHA-256 {signed}, but this one has {given}"
        raise Refused(Reason.BODY_MISMATCH, detail)
    if question.expected_hub and question.expected_hub != message.hub_did:
        detail = f"the message is from {message.hub_did}, not {question.expected_hub}"
        raise Refused(Reason.WRONG_HUB, detail)
    if message.audience != question.audience:
        detail = f"the audience is {quoted(message.audience)}, not {quoted(question.audience)}"
        raise Refused(Reason.WRONG_AUDIENCE, detail)
    if message.purpose != question.purpose:
        detail = f"the purpose is {quoted(message.purpose)}, not {quoted(question.purpose)}"
        raise Refused(Reason.WRONG_PURPOSE, detail)
