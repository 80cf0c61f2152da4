"""Server addresses and invites."""

import ipaddress
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from hubkey._errors import quoted
from hubkey._form import decode_base64url

_NAME = re.compile(r"[a-z0-9_-]+(\.[a-z0-9_-]+)*\.?")
_PIN = re.compile(r"sha256=([A-Za-z0-9_-]{42}[AEIMQUYcgkosw048])")


@dataclass(frozen=True, slots=True)
class Address:
    """Where a server is. `pin` is the SHA-256 of the SubjectPublicKeyInfo that it must present."""

    tls: bool
    host: str
    port: int
    pin: bytes | None

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        return f"{'https' if self.tls else 'http'}://{self.authority}"


def parse_address(text: str) -> Address:
    """Reads a URL, an invite, or `host:port`, which is plaintext on loopback and TLS elsewhere."""
    if "@" in text:
        # Without the text, which holds a secret.
        raise ValueError("a server address takes no user name or password")
    try:
        return _parse(text.strip())
    except ValueError as error:
        raise ValueError(f"{quoted(text)} is not a server address: {error}") from None


def _parse(text: str) -> Address:
    has_scheme = "://" in text
    location, has_pin, fragment = text.partition("#")
    url = urlsplit(location if has_scheme else f"https://{location}")
    if url.scheme not in ("http", "https"):
        raise ValueError("the scheme must be https, or http on loopback")
    if url.path not in ("", "/") or "?" in location:
        raise ValueError("it takes no path or query")
    host, loopback = _host(url.hostname or "")
    port = url.port if url.port is not None else {"http": 80, "https": 443}[url.scheme]

    pin = None
    if has_pin:
        if not (match := _PIN.fullmatch(fragment)):
            raise ValueError(
                "the pin must be #sha256= and 43 base64url characters; copy the whole invite"
            )
        pin = decode_base64url(match[1])
    tls = url.scheme == "https" if has_scheme else not loopback or pin is not None
    if not tls and not loopback:
        raise ValueError("plaintext is for loopback only; use the server's https invite")
    if not tls and pin is not None:
        raise ValueError("it is plaintext, so it cannot have a TLS pin")
    return Address(tls, host, port, pin)


def _host(name: str) -> tuple[str, bool]:
    """The host's one spelling, and whether it is loopback."""
    try:
        ip = ipaddress.ip_address(name)
    except ValueError:
        if not _NAME.fullmatch(name):
            raise ValueError("the host must be an IP address or a name in ASCII") from None
        return name, name == "localhost"
    return str(ip), ip.is_loopback
