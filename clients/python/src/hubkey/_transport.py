"""A client's settings, and the gRPC channels made from them."""

import copy
import math
import os
from pathlib import Path
from typing import NamedTuple, Self

import grpc
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm

from hubkey._address import parse_address
from hubkey._errors import CallFailed, printable
from hubkey._pin import fetch_pinned
from hubkey._token import Token

File = str | os.PathLike[str]
Options = tuple[tuple[str, int | str], ...]

_OPTIONS: Options = (
    # A repeated Verify would find its own nonce spent. This ends transparent retries too, and
    # the next option keeps DNS from supplying a policy.
    ("grpc.enable_retries", 0),
    ("grpc.service_config_disable_resolution", 1),
    # A proxy from the environment would get a loopback server's token in plaintext.
    ("grpc.enable_http_proxy", 0),
    # Otherwise a new channel inherits another's dead connection and backoff.
    ("grpc.use_local_subchannel_pool", 1),
    # The default grows to two minutes, during which every call fails at once.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 4_000),
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    # A batch of 1,000 verdicts can be over the default of 4 MiB.
    ("grpc.max_receive_message_length", 64 << 20),
)

# Never used, so it never connects. gRPC shuts down in the background when its last channel is
# closed, and a fork during that shutdown hangs.
_idle_channel: list[grpc.Channel] = []


class Security(NamedTuple):
    credentials: grpc.ChannelCredentials | None
    options: Options = _OPTIONS
    # With a pin, the one certificate that the credentials trust.
    certificate: bytes = b""


class Transport:
    def __init__(
        self,
        address: str,
        token: Token,
        ca_file: File | None,
        client_cert: tuple[File, File] | None,
        timeout: float,
    ) -> None:
        if not 0 < timeout < math.inf:
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout}")
        self._address = parse_address(address)
        self.url = self._address.url
        if not self._address.tls and (ca_file is not None or client_cert is not None):
            raise ValueError(f"{self.url} is plaintext, so it takes no certificates; use https")
        self.timeout = timeout
        self.token = token
        self.pinned = self._address.pin is not None
        # With the scheme, so that a host named like one, such as "unix", stays a host.
        self._target = f"dns:///{self._address.authority}"
        self._roots = None if ca_file is None else _certificates(ca_file)
        self._chain = None if client_cert is None else _certificates(client_cert[0])
        self._key = None if client_cert is None else Path(client_cert[1]).read_bytes()

    def with_timeout(self, timeout: float) -> Self:
        other = copy.copy(self)
        other.timeout = timeout
        return other

    def security(self) -> Security:
        """What a channel needs. For an address with a pin it blocks on a handshake."""
        if not self._address.tls:
            return Security(None)
        if self._address.pin is None:
            return Security(grpc.ssl_channel_credentials(self._roots, self._key, self._chain))
        try:
            pem, name = fetch_pinned(self._address, self.timeout)
        except (OSError, ValueError, UnsupportedAlgorithm, x509.InvalidVersion) as cause:
            detail = f"{self.url}: {printable(str(cause))}"
            raise CallFailed(grpc.StatusCode.UNAVAILABLE, detail) from None
        options = _OPTIONS
        if name != self._address.host:
            options += (("grpc.ssl_target_name_override", name),)
        return Security(grpc.ssl_channel_credentials(pem, self._key, self._chain), options, pem)

    def channel(self, security: Security) -> grpc.Channel:
        if not _idle_channel:
            _idle_channel.append(grpc.insecure_channel(self._target, _OPTIONS))
        if security.credentials is None:
            return grpc.insecure_channel(self._target, security.options)
        return grpc.secure_channel(self._target, security.credentials, security.options)

    def async_channel(self, security: Security) -> grpc.aio.Channel:
        if security.credentials is None:
            return grpc.aio.insecure_channel(self._target, security.options)
        return grpc.aio.secure_channel(self._target, security.credentials, security.options)

    def failure(self, cause: grpc.RpcError, error: type[CallFailed]) -> CallFailed:
        return error(cause.code(), f"{self.url}: {printable(cause.details() or 'no detail')}")


def _certificates(file: File) -> bytes:
    pem = Path(file).read_bytes()
    # gRPC would fall back on the public CAs for an empty file.
    try:
        x509.load_pem_x509_certificates(pem)
    except ValueError:
        raise ValueError(f"{os.fspath(file)!r} holds no readable PEM certificate") from None
    return pem
