"""Sign and verify hubkey messages, through a server or in process.

`hubkey.http`, `hubkey.asgi` and `hubkey.httpx` sign and check HTTP requests, and
`hubkey.gen.v1` holds the messages and stubs of every RPC.
"""

from hubkey._calls import SignedMessage
from hubkey._client import AsyncClient, Client
from hubkey._errors import CallFailed, HubkeyError, NoVerdict, Reason, Refused
from hubkey._follower import Follow
from hubkey._replay import MemoryReplayStore, ReplayStore
from hubkey._request import Expect, VerifiedMessage, verify_request
from hubkey._verifier import Verifier

__all__ = [
    "AsyncClient",
    "CallFailed",
    "Client",
    "Expect",
    "Follow",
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
