"""A throwaway hub in memory, so that a handler's unit test needs no server. Not for production."""

import hashlib
import os
import time
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import base58
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from google.protobuf.message import Message

from hubkey import _form as form
from hubkey import http
from hubkey._calls import SignedMessage
from hubkey._did import _ED25519
from hubkey._proof import encode_proof
from hubkey._request import Body, sha256
from hubkey._verifier import Verifier
from hubkey.gen.v1 import signed_pb2 as wire

__all__ = ["Hub"]


class Hub:
    """A new hub with one key. It can stand in for a `Client` wherever requests are signed.

    Args:
        privileges: What its delegation grants on top of "sign-hub-messages".
        clock: Gives the time in Unix seconds, to the hub and to its verifiers.
    """

    def __init__(
        self, *, privileges: Iterable[str] = (), clock: Callable[[], float] = time.time
    ) -> None:
        if isinstance(privileges, str):
            raise TypeError("privileges takes a list, not one string")
        self._owner, self._key = _Key(), _Key()
        self.did = self._owner.did
        self._clock = clock
        self._records: list[wire.Envelope] = []
        self._verifiers: weakref.WeakSet[Verifier] = weakref.WeakSet()
        now = int(clock())
        delegation = wire.Delegation(
            hub_did=self.did,
            delegated_to=self._key.did,
            privileges=sorted({"sign-hub-messages", *privileges}),
            issued_at=now,
            expires_at=now + form.MAX_DELEGATION_LIFETIME,
            serial=1,
        )
        self._delegation = self._owner.seal("delegation", delegation)

    def sign(
        self, body: Body, *, audience: str, purpose: str = "", lifetime: int = 60
    ) -> SignedMessage:
        """See `hubkey.Client.sign`."""
        now = int(self._clock())
        form.check_text("audience", audience)
        form.check_period(now, now + lifetime, form.MAX_MESSAGE_LIFETIME)
        message = wire.HubMessage(
            hub_did=self.did,
            key=self._key.did,
            audience=audience,
            purpose=purpose,
            body_sha256=sha256(body),
            nonce=os.urandom(16),
            issued_at=now,
            expires_at=now + lifetime,
        )
        envelope = self._key.seal("message", message)
        return SignedMessage(
            proof=encode_proof(wire.Proof(message=envelope, delegation=self._delegation)),
            message_id=hashlib.sha256(form.signing_input(envelope)).digest(),
            hub_did=self.did,
            expires_at=message.expires_at,
        )

    def sign_request(
        self, method: str, url: str, body: Body = b"", *, audience: str
    ) -> dict[str, str]:
        """The headers of one HTTP request, for a framework's test client."""
        binding = http.outgoing(method, url, body)
        signed = self.sign(binding, audience=audience, purpose=http.PURPOSE)
        return http.headers(binding, signed.proof)

    def verifier(self, **settings: Any) -> Verifier:
        """A `Verifier` that trusts this hub, and hears when it revokes its key."""
        verifier = Verifier(**{"trusted_hubs": [self.did], "clock": self._clock, **settings})
        verifier.add_records(self._records)
        self._verifiers.add(verifier)
        return verifier

    def revoke(self) -> wire.Envelope:
        """Revokes the key, which goes on signing as a thief would.

        Returns the record, for `add_records` of verifiers that did not come from this hub.
        """
        revocation = wire.Revocation(
            hub_did=self.did,
            revoked_key=self._key.did,
            revoked_at=int(self._clock()),
            kind=wire.REVOCATION_KIND_COMPROMISED,
        )
        record = self._owner.seal("revocation", revocation)
        self._records.append(record)
        for verifier in self._verifiers:
            verifier.add_records([record])
        return record


class _Key:
    def __init__(self) -> None:
        self._private = Ed25519PrivateKey.generate()
        public = self._private.public_key().public_bytes_raw()
        self.did = "did:key:z" + base58.b58encode(_ED25519 + public).decode()

    def seal(self, name: str, payload: Message) -> wire.Envelope:
        envelope = wire.Envelope(
            payload=payload.SerializeToString(), payload_type=form.payload_type(name)
        )
        envelope.signatures.add(sig=self._private.sign(form.signing_input(envelope)))
        return envelope
