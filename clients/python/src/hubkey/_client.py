"""The blocking and the asyncio client of a `hubkeyd`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Generic, Self, TypeVar, Unpack

from google.protobuf.message import Message

from hubkey import _calls as calls
from hubkey._address import parse_address
from hubkey._caller import AsyncCaller, Caller
from hubkey._calls import M, SignedMessage
from hubkey._errors import Refused
from hubkey._request import Body, Expect, VerifiedMessage, verify_request
from hubkey._token import Token
from hubkey._transport import File, Transport
from hubkey.gen.v1.certificate_pb2 import KeyGrant, KeyInstallation, KeyOffer
from hubkey.gen.v1.record_pb2 import ResolveResponse
from hubkey.gen.v1.verification_pb2 import VerifyRequest

C = TypeVar("C", Caller, AsyncCaller)


class _Connection(Generic[C]):
    _caller_type: type[C]

    def __init__(
        self,
        address: str,
        token: str | None = None,
        *,
        ca_file: File | None = None,
        client_cert: tuple[File, File] | None = None,
        timeout: float = 10,
    ) -> None:
        """Checks the settings. The client connects on first use.

        Args:
            address: A URL or an invite. Plaintext `http://` is for loopback alone.
            token: Sent with every call. Surrounding white space is ignored.
            ca_file: PEM of the CAs, or the server's own certificate, to trust instead of the
                public CAs. An invite's pin overrides both.
            client_cert: PEM files of a certificate and its key, for a server that asks for one.
            timeout: The deadline of each call, in seconds.
        """
        self._transport = Transport(address, Token(token), ca_file, client_cert, timeout)
        self._caller: C = self._caller_type(self._transport)

    @classmethod
    def from_env(
        cls,
        *,
        ca_file: File | None = None,
        client_cert: tuple[File, File] | None = None,
        timeout: float = 10,
    ) -> Self:
        """A client of the server at `HUBKEY_SERVER`, with the token in `HUBKEY_TOKEN_FILE`.

        When the server refuses the token, the client rereads the file. If the token has changed,
        it repeats the call once.

        Raises:
            ValueError: A variable is unset, empty or wrong.
        """
        address = _variable("HUBKEY_SERVER", "the server's invite")
        try:
            parse_address(address)
        except ValueError as error:
            raise ValueError(f"HUBKEY_SERVER: {error}") from None
        file = _variable("HUBKEY_TOKEN_FILE", "the path of a file that holds a token")
        try:
            token = Token.from_file(Path(file))
        except OSError as error:
            # Without the value, which may be the token itself.
            raise ValueError(f"HUBKEY_TOKEN_FILE: cannot read the file: {error.strerror}") from None
        except ValueError as error:
            raise ValueError(f"HUBKEY_TOKEN_FILE: {error}") from None
        client = cls(address, ca_file=ca_file, client_cert=client_cert, timeout=timeout)
        client._transport.token = token
        return client

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._transport.url!r})"


class Client(_Connection[Caller]):
    """A thread-safe client. A failed call raises `CallFailed`, and is not repeated."""

    _caller_type = Caller

    def sign(
        self, body: Body, *, audience: str, purpose: str = "", lifetime: int = 60
    ) -> SignedMessage:
        """Has the server sign bytes or a binary file. Only a digest is sent.

        The proof lasts `lifetime` seconds, at most 3,600.
        """
        return self._caller.run(calls.sign(body, audience, purpose, lifetime))

    def verify(self, proof: str, body: Body, **expect: Unpack[Expect]) -> VerifiedMessage:
        """Has the server judge a message. Only a digest of the body is sent.

        Raises:
            Refused: The verdict is no.
            NoVerdict: The call failed. Do not repeat it: the nonce may have been spent.
        """
        return self._caller.run(calls.verify(verify_request(proof, body, **expect)))

    def verify_batch(self, requests: Iterable[VerifyRequest]) -> list[VerifiedMessage | Refused]:
        """Judges up to 1,000 requests from `verify_request`, and returns refusals in their places.

        Raises:
            NoVerdict: For the whole batch.
        """
        return self._caller.run(calls.verify_batch(requests))

    def resolve(self, did: str) -> ResolveResponse:
        """The server's word on where a hub is and which keys speak for it."""
        return self._caller.run(calls.resolve(did))

    def prepare_rotation(self, challenge: bytes) -> KeyOffer:
        """Asks for the server's next key, which signs `challenge`: 32 random bytes.

        The offer is unchecked. It is for the owner to check before delegating to the key.
        """
        return self._caller.run(calls.prepare_rotation(challenge))

    def commit_rotation(self, grant: KeyGrant) -> KeyInstallation:
        """Installs the owner's delegation to the next key and retirement of the current one."""
        return self._caller.run(calls.commit_rotation(grant))

    def call(self, request: Message, response_type: type[M]) -> M:
        """Makes any unary call, such as `call(GetStatusRequest(), GetStatusResponse)`."""
        return self._caller.run(calls.plain(request, response_type))

    def close(self) -> None:
        """Closes the connection and cancels the calls on it. A later call connects anew."""
        self._caller.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Connection[AsyncCaller]):
    """`Client` for asyncio. Until it is closed, it belongs to the event loop that first used it."""

    _caller_type = AsyncCaller

    async def sign(
        self, body: Body, *, audience: str, purpose: str = "", lifetime: int = 60
    ) -> SignedMessage:
        """See `Client.sign`."""
        return await self._caller.run(calls.sign(body, audience, purpose, lifetime))

    async def verify(self, proof: str, body: Body, **expect: Unpack[Expect]) -> VerifiedMessage:
        """See `Client.verify`."""
        return await self._caller.run(calls.verify(verify_request(proof, body, **expect)))

    async def verify_batch(
        self, requests: Iterable[VerifyRequest]
    ) -> list[VerifiedMessage | Refused]:
        """See `Client.verify_batch`."""
        return await self._caller.run(calls.verify_batch(requests))

    async def resolve(self, did: str) -> ResolveResponse:
        """See `Client.resolve`."""
        return await self._caller.run(calls.resolve(did))

    async def prepare_rotation(self, challenge: bytes) -> KeyOffer:
        """See `Client.prepare_rotation`."""
        return await self._caller.run(calls.prepare_rotation(challenge))

    async def commit_rotation(self, grant: KeyGrant) -> KeyInstallation:
        """See `Client.commit_rotation`."""
        return await self._caller.run(calls.commit_rotation(grant))

    async def call(self, request: Message, response_type: type[M]) -> M:
        """See `Client.call`."""
        return await self._caller.run(calls.plain(request, response_type))

    async def close(self) -> None:
        """See `Client.close`."""
        await self._caller.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def _variable(name: str, meaning: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise ValueError(f"{name} is not set; set it to {meaning}")
    return value
