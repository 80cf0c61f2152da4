"""A proof's text."""

import base64

from hubkey import _form as form
from hubkey._errors import Malformed
from hubkey.gen.v1.signed_pb2 import HubMessage, Proof

_PREFIX = "hk1."


def encode_proof(proof: Proof) -> str:
    return _PREFIX + base64.urlsafe_b64encode(proof.SerializeToString()).decode().rstrip("=")


def decode_proof(text: str) -> Proof:
    if len(text) > form.MAX_PROOF_TEXT:
        raise Malformed(f"is over the limit of {form.MAX_PROOF_TEXT} bytes")
    if not text.startswith(_PREFIX):
        raise Malformed(f"does not start with {_PREFIX!r}")
    # A missing envelope reads as an empty one, and fails for its payload type.
    return form.decode_minimal(Proof, form.decode_base64url(text[len(_PREFIX) :]))


def unverified_hub(text: str) -> str | None:
    """The hub that a proof claims to be from. Anyone can claim any hub."""
    try:
        return form.decode_payload(HubMessage, decode_proof(text).message).hub_did
    except Malformed:
        return None
