"""The bytes that bind a proof to an HTTP request, for any HTTP library.

Sign `outgoing(...)` or verify `incoming(...)` as the message's body, with `purpose=PURPOSE`.
The proof travels in the header `HEADER`, and `headers` gives all that a signer sets.
"""

import re

from hubkey._errors import quoted
from hubkey._request import Body, sha256

__all__ = ["HEADER", "PURPOSE", "headers", "incoming", "outgoing"]

HEADER = "Hubkey-Proof"
PURPOSE = "hubkey-http-v1"

_QUERY_HEADER = "Hubkey-Query"
_MAX_QUERY_HEADER = 2048

# A token, as RFC 9110 defines it. Above all it has no line break.
_METHOD = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
# Not urlsplit, which drops tabs and line breaks, and reads the target "//a/b" as a host.
_ORIGIN = re.compile(rb"https?://[^/?#]*", re.IGNORECASE)
_REWRITTEN = re.compile(rb"%[0-9A-Fa-f]{2}|[^A-Za-z0-9._~!$&()*+,;=:@/?-]")


def outgoing(method: str, url: str | bytes, body: Body = b"") -> bytes:
    """What to sign for a request, given the URL or target that the library will really send.

    Raises:
        ValueError: The path has a `.` or `..` segment, or the method or URL is not one.
    """
    target = _bytes(url).partition(b"#")[0]
    if origin := _ORIGIN.match(target):
        target = target[origin.end() :]
    elif not target.startswith(b"/"):
        raise ValueError("the URL must start with http://, https:// or /")
    segments = target.partition(b"?")[0].upper().replace(b"%2E", b".").split(b"/")
    if b"." in segments or b".." in segments:
        raise ValueError("the path has a . or .. segment, which receivers read in different ways")
    return incoming(method, target, body)


def headers(binding: bytes, proof: str) -> dict[str, str]:
    """The headers of a request whose `outgoing` bytes have been signed.

    Beside the proof is a copy of the query, for receivers whose framework rewrites the original.
    """
    query = binding.split(b"\n")[2].partition(b"?")[2].decode()
    copy = {_QUERY_HEADER: query} if 0 < len(query) <= _MAX_QUERY_HEADER else {}
    return {HEADER: proof, **copy}


def incoming(method: str, target: str | bytes, body: Body = b"") -> bytes:
    """What to verify for a request, given its path and query before any decoding or routing.

    Raises:
        ValueError: The method is not one.
    """
    if not _METHOD.fullmatch(method):
        raise ValueError(f"{quoted(method)} is not an HTTP method")
    path, mark, query = _bytes(target).partition(b"?")
    bound = _REWRITTEN.sub(_escape, (path or b"/") + (mark + query if query else b""))
    return "\n".join((PURPOSE, method, bound.decode(), sha256(body).hex())).encode()


def _bytes(text: str | bytes) -> bytes:
    return text.encode() if isinstance(text, str) else text


def _escape(match: re.Match[bytes]) -> bytes:
    found = match[0]
    return found.upper() if len(found) == 3 else b"%%%02X" % found[0]
