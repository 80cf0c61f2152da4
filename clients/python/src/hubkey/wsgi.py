"""WSGI middleware, for Flask, Django and the like, that lets only signed requests through."""

import io
import re
from collections.abc import Collection, Iterable
from http import HTTPStatus
from typing import Unpack
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from hubkey import http
from hubkey._client import Client
from hubkey._errors import Reason, Refused
from hubkey._guard import Guard, GuardSettings, require_blocking
from hubkey._inbound import RECEIPT_KEY, Inbound, Rejected, read_elsewhere
from hubkey._verifier import Verifier

__all__ = ["HubkeyMiddleware"]

# A server's URL parser drops these or what follows them, so the app would see another target
# than the one that is bound. No client sends them unescaped.
_DROPPED = re.compile(r"[\x00-\x20#]")
_CHUNK = 1 << 16


class HubkeyMiddleware:
    """Checks each request's proof, and gives the app its `VerifiedMessage` as `environ["hubkey"]`.

    Put it outside anything that reads the body. The web server must give the raw target as
    `RAW_URI` or `REQUEST_URI`. Why a request was turned away goes to the logger "hubkey", never
    to the sender.

    Args:
        exempt_paths: Paths that need no proof, compared exactly and before any decoding.
    """

    def __init__(
        self,
        app: WSGIApplication,
        verifier: Verifier | Client,
        *,
        exempt_paths: Collection[str] = (),
        **settings: Unpack[GuardSettings],
    ) -> None:
        require_blocking(verifier, "WSGI middleware")
        self._app = app
        self._guard = Guard(verifier, settings, "exempt_paths", exempt_paths)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        uri = environ.get("RAW_URI") or environ.get("REQUEST_URI")
        path = None if uri is None else _path(uri)
        if self._guard.exempts(path):
            return self._app(environ, start_response)
        query = environ.get("QUERY_STRING", "").encode("latin-1")
        # A server joins repeated headers with a comma, which makes a proof malformed.
        proof = environ.get("HTTP_HUBKEY_PROOF")
        request = Inbound(
            environ["REQUEST_METHOD"],
            None if path is None else path + b"?" + query,
            [] if proof is None else [proof],
            environ.get(RECEIPT_KEY),
        )
        try:
            with request.rejecting():
                request.check_head()
                if _DROPPED.search(uri or ""):
                    raise Refused(Reason.MALFORMED, "the target has a # or a control character")
                receipt = self._guard.check(request, self._read_body(environ))
        except Rejected as rejection:
            status = HTTPStatus(rejection.status)
            start_response(f"{status.value} {status.phrase}", rejection.headers())
            return [rejection.text.encode()]
        # The app can reach no other bytes than those that were checked.
        environ.pop("HTTP_TRANSFER_ENCODING", None)
        environ["wsgi.input"] = io.BytesIO(receipt.body)
        environ["CONTENT_LENGTH"] = str(len(receipt.body))
        environ.update(receipt.entries())
        return self._app(environ, start_response)

    def _read_body(self, environ: WSGIEnvironment) -> bytes:
        length = self._guard.declared_length(environ.get("CONTENT_LENGTH") or "")
        if length is None and not environ.get("wsgi.input_terminated"):
            # The stream is the bare connection, and reading on would block.
            if "HTTP_TRANSFER_ENCODING" in environ:
                raise read_elsewhere("this web server does not pass on a chunked body")
            return b""
        body = bytearray()
        while wanted := _CHUNK if length is None else min(_CHUNK, length - len(body)):
            try:
                chunk = environ["wsgi.input"].read(wanted)
            except (OSError, ValueError) as error:
                raise read_elsewhere(f"its stream raised {type(error).__name__}") from None
            if not chunk:
                break
            body += chunk
            self._guard.check_size(len(body))
        if length is not None and len(body) < length:
            raise read_elsewhere(f"{len(body)} of its {length} bytes are left")
        # With no length to compare, a stream that was drained looks like an empty body.
        if not body and "HTTP_TRANSFER_ENCODING" in environ:
            raise read_elsewhere("it is chunked, and none of it is left")
        return bytes(body)


def _path(uri: str) -> bytes:
    # WSGI gives bytes as Latin-1 text. A target may be a whole URL.
    path = uri.encode("latin-1").partition(b"?")[0]
    origin = http._ORIGIN.match(path)
    return path[origin.end() :] if origin else path
