"""Sign and verify hubkey messages, through a server or in process.

`hubkey.asgi`, `hubkey.wsgi` and `hubkey.fastapi` check HTTP requests, `hubkey.httpx` and
`hubkey.requests` sign them, and `hubkey.http` serves other libraries. `hubkey.grpc` does both for
gRPC. `hubkey.redis` shares spent nonces between processes, `hubkey.testing` has a hub for unit
tests, and `hubkey.gen.v1` holds the messages and stubs of every RPC.
"""

from hubkey._calls import SignedMessage
from hubkey._client import AsyncClient, Client
from hubkey._errors import CallFailed, HubkeyError, NoVerdict, Reason, Refused
from hubkey._follower import Follow, FollowerState
from hubkey._guard import GuardSettings
from hubkey._replay import MemoryReplayStore, ReplayStore
from hubkey._request import Expect, VerifiedMessage, verify_request
from hubkey._verifier import Verifier

__all__ = [
    "AsyncClient",
    "CallFailed",
    "Client",
    "Expect",
    "Follow",
    "FollowerState",
    "GuardSettings",
    "HubkeyError",
    "MemoryReplayStore",
    "NoVerdict",
    "Reason",
    "Refused",
    "ReplayStore",
    "SignedMessage",
    "VerifiedMessage",
    "Verifier",
    "verify_request",
]
