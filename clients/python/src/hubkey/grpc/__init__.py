"""Signs and checks unary gRPC calls, blocking or under asyncio.

A call is bound as the HTTP request `POST /package.Service/Method`, whose body is one uncompressed
frame with the very bytes of the message.
"""

from hubkey.grpc._channel import signed_async_channel, signed_channel
from hubkey.grpc._server import AsyncHubkeyInterceptor, HubkeyInterceptor, verified_message

__all__ = [
    "AsyncHubkeyInterceptor",
    "HubkeyInterceptor",
    "signed_async_channel",
    "signed_channel",
    "verified_message",
]
