"""How a gRPC call reads as an HTTP request."""

from hubkey import http

METADATA_KEY = http.HEADER.lower()
METHOD = "POST"


def frame(message: bytes) -> bytes:
    return b"\0" + len(message).to_bytes(4, "big") + message
