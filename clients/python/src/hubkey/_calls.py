"""What each call sends and how its answer is read. The two clients add only the I/O."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from hubkey._did import check_did
from hubkey._errors import CallFailed, Malformed, NoVerdict, Reason, Refused, printable
from hubkey._form import check_bytes
from hubkey._request import Body, VerifiedMessage, sha256
from hubkey.gen.v1 import certificate_pb2 as certificate
from hubkey.gen.v1 import verification_pb2 as verification
from hubkey.gen.v1.record_pb2 import ResolveRequest, ResolveResponse
from hubkey.gen.v1.signed_pb2 import Envelope
from hubkey.gen.v1.signing_pb2 import SignRequest, SignResponse
from hubkey.gen.v1.witness_pb2 import ReportDelegationsRequest, ReportDelegationsResponse

T = TypeVar("T")
M = TypeVar("M", bound=Message)


@dataclass(frozen=True, slots=True, kw_only=True)
class SignedMessage:
    """A signed message's proof, to send beside its body."""

    proof: str
    message_id: bytes
    hub_did: str
    expires_at: int


@dataclass(frozen=True, slots=True)
class Call(Generic[T]):
    """One unary RPC."""

    request: Message
    response_type: type[Message]
    read: Callable[[Any], T]
    error: type[CallFailed] = CallFailed

    def start(
        self,
        channel: grpc.Channel | grpc.aio.Channel,
        metadata: tuple[tuple[str, str], ...],
        deadline: float,
    ) -> Any:
        """Returns the response's bytes or, on an asyncio channel, an awaitable of them."""
        method: Any = channel.unary_unary(_path(type(self.request), self.response_type))
        timeout = deadline - time.monotonic()
        return method(self.request.SerializeToString(), metadata=metadata, timeout=timeout)

    def finish(self, response: bytes) -> T:
        try:
            return self.read(self.response_type.FromString(response))
        except (DecodeError, Malformed) as cause:
            detail = f"the server's answer is malformed: {cause}"
            raise self.error(grpc.StatusCode.INTERNAL, detail) from None


def plain(request: Message, response_type: type[M]) -> Call[M]:
    return Call(request, response_type, lambda response: response)


def sign(body: Body, audience: str, purpose: str, lifetime: int) -> Call[SignedMessage]:
    def read(response: SignResponse) -> SignedMessage:
        check_did("hub_did", response.hub_did)
        return SignedMessage(
            proof=response.proof,
            message_id=check_bytes("message_id", response.message_id, 32),
            hub_did=response.hub_did,
            expires_at=response.expires_at,
        )

    request = SignRequest(
        body_sha256=sha256(body), audience=audience, purpose=purpose, lifetime_seconds=lifetime
    )
    return Call(request, SignResponse, read)


def verify(request: verification.VerifyRequest) -> Call[VerifiedMessage]:
    def read(response: verification.VerifyResponse) -> VerifiedMessage:
        verdict = _verdict(response)
        if isinstance(verdict, Refused):
            raise verdict
        return verdict

    return Call(request, verification.VerifyResponse, read, NoVerdict)


def verify_batch(
    requests: Iterable[verification.VerifyRequest],
) -> Call[list[VerifiedMessage | Refused]]:
    batch = verification.VerifyBatchRequest(requests=requests)

    def read(response: verification.VerifyBatchResponse) -> list[VerifiedMessage | Refused]:
        asked, answered = len(batch.requests), len(response.responses)
        if asked != answered:
            raise Malformed(f"{answered} verdicts came for {asked} messages")
        return [_verdict(each) for each in response.responses]

    return Call(batch, verification.VerifyBatchResponse, read, NoVerdict)


def report(delegations: list[bytes]) -> Call[ReportDelegationsResponse]:
    def read(response: ReportDelegationsResponse) -> ReportDelegationsResponse:
        if len(response.reports) != len(delegations):
            raise Malformed(f"{len(response.reports)} reports came for {len(delegations)}")
        return response

    request = ReportDelegationsRequest(delegations=map(Envelope.FromString, delegations))
    return Call(request, ReportDelegationsResponse, read)


def resolve(did: str) -> Call[ResolveResponse]:
    return plain(ResolveRequest(did=did), ResolveResponse)


def prepare_rotation(challenge: bytes) -> Call[certificate.KeyOffer]:
    request = certificate.PrepareRotationRequest(challenge=challenge)
    return Call(request, certificate.PrepareRotationResponse, lambda response: response.offer)


def commit_rotation(grant: certificate.KeyGrant) -> Call[certificate.KeyInstallation]:
    request = certificate.CommitRotationRequest(grant=grant)
    return Call(request, certificate.CommitRotationResponse, lambda response: response.installation)


def _verdict(response: verification.VerifyResponse) -> VerifiedMessage | Refused:
    try:
        reason = Reason(response.reason)
    except ValueError:
        # A newer server's reason is a refusal all the same.
        reason = Reason.UNSPECIFIED
    if response.accepted != (reason is Reason.ACCEPTED):
        raise Malformed("`accepted` and `reason` disagree")
    if not response.accepted:
        return Refused(reason, printable(response.detail))
    check_did("hub_did", response.hub_did)
    check_did("key", response.key)
    for owner in response.owners:
        check_did("owners", owner)
    return VerifiedMessage(
        hub_did=response.hub_did,
        key=response.key,
        privileges=tuple(response.privileges),
        delegation_expires_at=response.delegation_expires_at,
        message_id=check_bytes("message_id", response.message_id, 32),
        owners=tuple(response.owners),
    )


def _path(request: type[Message], response: type[Message]) -> str:
    """Every RPC has request and response types of its own, in its service's file."""
    wanted = (request.DESCRIPTOR, response.DESCRIPTOR)
    for service in request.DESCRIPTOR.file.services_by_name.values():
        for method in service.methods:
            if (method.input_type, method.output_type) == wanted and not method.server_streaming:
                return f"/{service.full_name}/{method.name}"
    raise TypeError(f"no unary RPC takes a {request.__name__} and gives a {response.__name__}")
