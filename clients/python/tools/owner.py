"""Plays a hub's owner and server, for tests and the benchmark. It shares no code with hubkey."""

import base64
import hashlib
import os
from typing import Any

import base58
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from google.protobuf.message import Message

from hubkey.gen.v1 import signed_pb2 as wire

DAY = 86_400


def did_of(public_key: bytes) -> str:
    return "did:key:z" + base58.b58encode(b"\xed\x01" + public_key).decode()


def signed_bytes(envelope: wire.Envelope) -> bytes:
    kind, payload = envelope.payload_type, envelope.payload
    return f"DSSEv1 {len(kind)} {kind} {len(payload)} ".encode() + payload


def record_id(envelope: wire.Envelope) -> bytes:
    return hashlib.sha256(signed_bytes(envelope)).digest()


def proof_text(message: wire.Envelope, delegation: wire.Envelope) -> str:
    proof = wire.Proof(message=message, delegation=delegation).SerializeToString()
    return "hk1." + base64.urlsafe_b64encode(proof).decode().rstrip("=")


class Key:
    def __init__(self) -> None:
        self.private = Ed25519PrivateKey.generate()
        self.did = did_of(self.private.public_key().public_bytes_raw())


def seal(name: str, payload: Message, *signers: Key) -> wire.Envelope:
    kind = f"application/vnd.hubkey.{name}.v1+protobuf"
    envelope = wire.Envelope(payload=payload.SerializeToString(), payload_type=kind)
    for signer in signers:
        envelope.signatures.add(sig=signer.private.sign(signed_bytes(envelope)))
    return envelope


class Hub:
    """An owner key, and an operational key that it has delegated to at `now`."""

    def __init__(self, now: int) -> None:
        self.now = now
        self.owner, self.key = Key(), Key()
        self.did = self.owner.did
        self.serial = now * 1000
        self.delegation = self.delegate(self.key.did)

    def delegate(self, key: str, *privileges: str) -> wire.Envelope:
        self.serial += 1
        delegation = wire.Delegation(
            hub_did=self.did,
            delegated_to=key,
            privileges=["serve-hub", "sign-hub-messages", *privileges],
            issued_at=self.now - 300,
            expires_at=self.now + 30 * DAY,
            serial=self.serial,
        )
        return seal("delegation", delegation, self.owner)

    def revoke(self, key: str, *, retired_at: int = 0) -> wire.Envelope:
        kind = wire.REVOCATION_KIND_RETIRED if retired_at else wire.REVOCATION_KIND_COMPROMISED
        revocation = wire.Revocation(
            hub_did=self.did, revoked_key=key, revoked_at=retired_at or self.now, kind=kind
        )
        return seal("revocation", revocation, self.owner)

    def notice(self) -> wire.Envelope:
        notice = wire.CompromiseNotice(hub_did=self.did, issued_at=self.now, serial=self.serial)
        return seal("compromise-notice", notice, self.owner)

    def confirm_owner(self, passport: Key) -> wire.Envelope:
        claim = wire.Claim(
            subject=passport.did,
            type="HubOwnership",
            hub_did=self.did,
            role="owner",
            issued_at=self.now,
        )
        return seal("claim", claim, passport, self.owner)

    def message(self, body: bytes, **fields: Any) -> wire.Envelope:
        message = wire.HubMessage(
            hub_did=self.did,
            key=self.key.did,
            audience="shop",
            body_sha256=hashlib.sha256(body).digest(),
            nonce=os.urandom(16),
            issued_at=self.now,
            expires_at=self.now + 3600,
        )
        message.MergeFrom(wire.HubMessage(**fields))
        return seal("message", message, self.key)

    def prove(self, body: bytes = b"", **fields: Any) -> str:
        return proof_text(self.message(body, **fields), self.delegation)
