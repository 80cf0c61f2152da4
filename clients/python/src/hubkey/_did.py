"""did:key identifiers. A key has one valid spelling, so DIDs stay strings and compare as such."""

import functools
import re
from collections.abc import Iterable

import base58

from hubkey._errors import Malformed, quoted

_ED25519 = b"\xed\x01"
_OTHER_KEY_TYPES = {
    b"\xe7\x01": "secp256k1",
    b"\xea\x01": "BLS12-381",
    b"\xeb\x01": "BLS12-381",
    b"\xec\x01": "X25519",
    b"\x80\x24": "P-256",
    b"\x81\x24": "P-384",
    b"\x82\x24": "P-521",
    b"\x83\x24": "Ed448",
    b"\x85\x24": "RSA",
}
# The library ignores trailing white space, and takes time quadratic in the length.
_BASE58BTC = re.compile(r"z[1-9A-HJ-NP-Za-km-z]{0,1015}")


def check_did(name: str, did: str) -> bytes:
    """The 32 bytes in a DID, which need not be a usable key. An error starts with `name`."""
    if not isinstance(did, str):
        raise TypeError(f"{name} takes a DID as text, not {type(did).__name__}")
    try:
        return _decode(did)
    except Malformed as error:
        raise Malformed(f"{name}: {quoted(did)} {error}") from None


def check_dids(name: str, dids: Iterable[str]) -> frozenset[str]:
    """Checks a setting that lists DIDs."""
    if isinstance(dids, str):
        raise TypeError(f"{name} takes a list of DIDs, not one string")
    if dids is None:
        raise TypeError(f"{name} takes a list of DIDs, not None")
    listed = frozenset(dids)
    for did in listed:
        check_did(name, did)
    return listed


def is_did(text: str) -> bool:
    try:
        _decode(text)
    except Malformed:
        return False
    return True


@functools.lru_cache(maxsize=8192)
def _decode(did: str) -> bytes:
    parts = did.split(":", 2)
    if len(parts) != 3 or parts[0] != "did":
        raise Malformed("is not a DID; one starts with did:key:z6Mk")
    _, method, identifier = parts
    if method != "key":
        raise Malformed(f"has the method {quoted(method)}; only did:key is supported")
    if not _BASE58BTC.fullmatch(identifier):
        raise Malformed("is not did:key:z followed by a key in base58btc")
    decoded = base58.b58decode(identifier[1:])
    codec, key = decoded[:2], decoded[2:]
    if codec != _ED25519:
        found = _OTHER_KEY_TYPES.get(codec, f"0x{codec.hex()}, which is unknown")
        raise Malformed(f"holds a key of type {found}; only Ed25519 is supported")
    if len(key) != 32:
        raise Malformed(f"holds an Ed25519 key of {len(key)} bytes, not 32")
    return key
