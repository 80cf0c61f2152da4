"""Reads a request from an ASGI scope."""

from collections.abc import Mapping
from typing import Any

from hubkey import http
from hubkey._inbound import RECEIPT_KEY, Inbound

Scope = Mapping[str, Any]


def request(scope: Scope) -> Inbound:
    path = raw_path(scope)
    target = None if path is None else path + b"?" + scope.get("query_string", b"")
    proofs = _header(scope, http.HEADER)
    return Inbound(scope.get("method", "GET"), target, proofs, scope.get(RECEIPT_KEY))


def raw_path(scope: Scope) -> bytes | None:
    path: bytes | None = scope.get("raw_path")
    # Some test clients leave the query on it. The app reads `query_string`.
    return None if path is None else path.partition(b"?")[0]


def content_length(scope: Scope) -> str:
    return next(iter(_header(scope, "Content-Length")), "")


def _header(scope: Scope, name: str) -> list[str]:
    wanted = name.lower().encode()
    return [value.decode("latin-1") for key, value in scope["headers"] if key.lower() == wanted]
