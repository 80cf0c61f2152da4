"""The blocking and the asyncio client of a `hubkeyd`."""

import asyncio
import threading
import time
from collections.abc import Iterable
from typing import Generic, Self, TypeVar, Unpack

import grpc
from google.protobuf.message import Message

from hubkey import _calls as calls
from hubkey._calls import Call, M, SignedMessage, T
from hubkey._errors import Refused
from hubkey._request import Body, Expect, VerifiedMessage, verify_request
from hubkey._transport import File, Transport
from hubkey.gen.v1.certificate_pb2 import KeyGrant, KeyInstallation, KeyOffer
from hubkey.gen.v1.record_pb2 import ResolveResponse
from hubkey.gen.v1.verification_pb2 import VerifyRequest

Channel = TypeVar("Channel", grpc.Channel, grpc.aio.Channel)


class _Connection(Generic[Channel]):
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
        self._transport = Transport(address, token, ca_file, client_cert, timeout)
        self._channel: Channel | None = None
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._transport.url!r})"

    def _take_channel(self) -> Channel | None:
        with self._lock:
            channel, self._channel = self._channel, None
        return channel


class Client(_Connection[grpc.Channel]):
    """A thread-safe client that never repeats a call. A failed call raises `CallFailed`."""

    def sign(
        self, body: Body, *, audience: str, purpose: str = "", lifetime: int = 60
    ) -> SignedMessage:
        """Has the server sign bytes or a binary file. Only a digest is sent.

        The proof lasts `lifetime` seconds, at most 3,600.
        """
        return self._run(calls.sign(body, audience, purpose, lifetime))

    def verify(self, proof: str, body: Body, **expect: Unpack[Expect]) -> VerifiedMessage:
        """Has the server judge a message. Only a digest of the body is sent.

        Raises:
            Refused: The verdict is no.
            NoVerdict: The call failed. Do not repeat it: the nonce may have been spent.
        """
        return self._run(calls.verify(verify_request(proof, body, **expect)))

    def verify_batch(self, requests: Iterable[VerifyRequest]) -> list[VerifiedMessage | Refused]:
        """Judges up to 1,000 requests from `verify_request`, and returns refusals in their places.

        Raises:
            NoVerdict: For the whole batch.
        """
        return self._run(calls.verify_batch(requests))

    def resolve(self, did: str) -> ResolveResponse:
        """The server's word on where a hub is and which keys speak for it."""
        return self._run(calls.resolve(did))

    def prepare_rotation(self, challenge: bytes) -> KeyOffer:
        """Asks for the server's next key, which signs `challenge`: 32 random bytes.

        The offer is unchecked. It is for the owner to check before delegating to the key.
        """
        return self._run(calls.prepare_rotation(challenge))

    def commit_rotation(self, grant: KeyGrant) -> KeyInstallation:
        """Installs the owner's delegation to the next key and retirement of the current one."""
        return self._run(calls.commit_rotation(grant))

    def call(self, request: Message, response_type: type[M]) -> M:
        """Makes any unary call, such as `call(GetStatusRequest(), GetStatusResponse)`."""
        return self._run(calls.plain(request, response_type))

    def close(self) -> None:
        """Closes the connection and cancels the calls on it. A later call connects anew."""
        if channel := self._take_channel():
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, call: Call[T]) -> T:
        transport = self._transport
        deadline = time.monotonic() + transport.timeout
        if (channel := self._channel) is None:
            security = transport.security(call.error)
            with self._lock:
                channel = self._channel = self._channel or transport.channel(security)
        try:
            response = call.start(channel, transport.metadata, deadline)
        except grpc.RpcError as cause:
            raise transport.failure(cause, call.error) from None
        return call.finish(response)


class AsyncClient(_Connection[grpc.aio.Channel]):
    """`Client` for asyncio. Until it is closed, it belongs to the event loop that first used it."""

    async def sign(
        self, body: Body, *, audience: str, purpose: str = "", lifetime: int = 60
    ) -> SignedMessage:
        """See `Client.sign`."""
        return await self._run(calls.sign(body, audience, purpose, lifetime))

    async def verify(self, proof: str, body: Body, **expect: Unpack[Expect]) -> VerifiedMessage:
        """See `Client.verify`."""
        return await self._run(calls.verify(verify_request(proof, body, **expect)))

    async def verify_batch(
        self, requests: Iterable[VerifyRequest]
    ) -> list[VerifiedMessage | Refused]:
        """See `Client.verify_batch`."""
        return await self._run(calls.verify_batch(requests))

    async def resolve(self, did: str) -> ResolveResponse:
        """See `Client.resolve`."""
        return await self._run(calls.resolve(did))

    async def prepare_rotation(self, challenge: bytes) -> KeyOffer:
        """See `Client.prepare_rotation`."""
        return await self._run(calls.prepare_rotation(challenge))

    async def commit_rotation(self, grant: KeyGrant) -> KeyInstallation:
        """See `Client.commit_rotation`."""
        return await self._run(calls.commit_rotation(grant))

    async def call(self, request: Message, response_type: type[M]) -> M:
        """See `Client.call`."""
        return await self._run(calls.plain(request, response_type))

    async def close(self) -> None:
        """See `Client.close`."""
        if channel := self._take_channel():
            await channel.close(None)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _run(self, call: Call[T]) -> T:
        transport = self._transport
        deadline = time.monotonic() + transport.timeout
        if (channel := self._channel) is None:
            security = await asyncio.to_thread(transport.security, call.error)
            channel = self._channel = self._channel or transport.async_channel(security)
        try:
            response = await call.start(channel, transport.metadata, deadline)
        except grpc.RpcError as cause:
            raise transport.failure(cause, call.error) from None
        return call.finish(response)
