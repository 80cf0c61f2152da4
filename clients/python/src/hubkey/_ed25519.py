"""The protocol's one Ed25519 rule, that of dalek's `verify_strict`.

OpenSSL requires a reduced S, and recomputes R by the cofactorless equation and compares its
bytes. It accepts keys and R of small order and non-canonical keys, so those are refused here.
"""

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

_P = 2**255 - 19
_WITHOUT_SIGN = 2**255 - 1
_ORDER_8_Y = 0x05FC536D880238B13933C6D305ACDFD5F098EFF289F4C345B027B2C28F95E826
# The y coordinates of the eight points of small order. With the sign of x ignored, they also
# cover the two spellings with a negative zero.
_SMALL_ORDER_Y = frozenset({0, 1, _P - 1, _ORDER_8_Y, _P - _ORDER_8_Y})


class PublicKey:
    """Any 32 bytes. Those that are no usable key verify nothing."""

    __slots__ = ("_key",)

    def __init__(self, encoded: bytes) -> None:
        self._key = Ed25519PublicKey.from_public_bytes(encoded) if _is_strict(encoded) else None

    def verifies(self, message: bytes, signature: bytes) -> bool:
        if self._key is None or not _is_strict(signature[:32]):
            return False
        try:
            self._key.verify(signature, message)
        except InvalidSignature:
            return False
        return True


def _is_strict(point: bytes) -> bool:
    y = int.from_bytes(point, "little") & _WITHOUT_SIGN
    return y < _P and y not in _SMALL_ORDER_Y
