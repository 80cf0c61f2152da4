"""Signs the requests of the `requests` library. It needs the extra `requests`."""

from typing import Any

import requests
from requests.auth import AuthBase

from hubkey import http
from hubkey._guard import require_blocking
from hubkey._signer import Signer, check_audience, prove, remove_proof, set_proof

__all__ = ["HubkeyAuth"]


class HubkeyAuth(AuthBase):
    """Has `signer`'s server sign each request for `audience`. The body is read into memory.

    A redirect is followed with no proof, since its target is the receiver's choice.
    """

    def __init__(self, signer: Signer, *, audience: str) -> None:
        require_blocking(signer, "requests")
        self._signer = signer
        self._audience = check_audience(audience)

    def __call__(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        body = _read(request.body)
        if request.body is not None:
            # The bytes that are signed are sent, whatever urllib3 would make of the original.
            request.body = body
            request.headers.pop("Transfer-Encoding", None)
            request.headers["Content-Length"] = str(len(body))
            # Or a redirect would try to rewind them, as the file that they came from.
            vars(request)["_body_position"] = None
        binding = http.outgoing(request.method or "", request.path_url, body)
        set_proof(request.headers, binding, prove(self._signer, binding, self._audience))
        request.hooks["response"].append(_withdraw_on_redirect)
        return request


def _read(body: Any) -> bytes:
    if body is None:
        return b""
    if isinstance(body, str):
        return body.encode()
    if hasattr(body, "read"):
        return _read(body.read())
    try:
        return bytes(memoryview(body))
    except TypeError:
        return b"".join(map(_read, body))


def _withdraw_on_redirect(response: requests.Response, **_: object) -> None:
    # The next request is a copy of this one.
    if response.is_redirect:
        remove_proof(response.request.headers)
