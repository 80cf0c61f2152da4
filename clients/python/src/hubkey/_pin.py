"""TLS pins. gRPC for Python has no hook for checking a certificate, so a first handshake fetches
the server's, and gRPC is then told to trust that one alone."""

import hashlib
import socket
import ssl
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from hubkey._address import Address


class Pinned(NamedTuple):
    """A certificate with the pinned key, and a name that it is valid for."""

    pem: bytes
    name: str


def fetch_pinned(address: Address, timeout: float) -> Pinned:
    """Sends nothing but the handshake. Raises OSError or ValueError."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # The pin alone decides.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    with (
        socket.create_connection((address.host, address.port), timeout) as plain,
        context.wrap_socket(plain, server_hostname=address.host) as secure,
    ):
        certificate = x509.load_der_x509_certificate(secure.getpeercert(binary_form=True) or b"")
    key = certificate.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    if hashlib.sha256(key).digest() != address.pin:
        raise ValueError("the server's certificate does not match the invite's pin")
    return Pinned(certificate.public_bytes(Encoding.PEM), _name(certificate, address.host))


def _name(certificate: x509.Certificate, host: str) -> str:
    """gRPC always checks a name. It is the host's own if possible, since it is sent as SNI too."""
    try:
        listed = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return host
    names = listed.get_values_for_type(x509.DNSName)
    names += map(str, listed.get_values_for_type(x509.IPAddress))
    if not names or host in names or f"*.{host.partition('.')[2]}" in names:
        return host
    return names[0].replace("*", "any")
