"""The check of a request's own fields, which comes before every verdict."""

import grpc

from hubkey import _form as form
from hubkey._did import check_did
from hubkey._errors import Malformed, NoVerdict
from hubkey._request import sha256
from hubkey.gen.v1.verification_pb2 import VerifyRequest


class Question:
    """A verify request whose own fields are sound, so that it will get a verdict."""

    def __init__(self, request: VerifyRequest, own_audience: str) -> None:
        self.proof = request.proof
        self.audience = request.audience or own_audience
        self.purpose = request.purpose
        self.expected_hub = request.expected_hub
        self.owner_passport = request.owner_passport
        self.required_privileges = request.required_privileges[:]
        self.received_at = request.received_at
        self.check_replay = not (request.skip_replay_check or self.received_at)
        has_digest = request.HasField("body_sha256")
        self.body_sha256 = request.body_sha256 if has_digest else sha256(request.body)
        try:
            self._check()
        except Malformed as error:
            raise NoVerdict(grpc.StatusCode.INVALID_ARGUMENT, str(error)) from None

    def _check(self) -> None:
        form.check_bytes("body_sha256", self.body_sha256, 32)
        if not self.audience:
            raise Malformed("audience: is required, since this verifier has none of its own")
        if self.received_at:
            form.check_time("received_at", self.received_at)
        if self.expected_hub:
            check_did("expected_hub", self.expected_hub)
        if self.owner_passport:
            check_did("owner_passport", self.owner_passport)
