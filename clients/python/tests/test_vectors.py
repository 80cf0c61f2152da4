"""Published vectors. The conformance cases hold the small-order and mixed-order points."""

import json

import pytest
from owner import did_of
from support import REPO

from hubkey._did import check_did
from hubkey._ed25519 import PublicKey

VECTORS = REPO.parent / "shared/vectors"

pytestmark = pytest.mark.skipif(not VECTORS.is_dir(), reason="../shared/vectors is missing")


def test_published_signatures_verify_and_only_for_their_message():
    lines = (VECTORS / "ed25519-sign-128.txt").read_text().splitlines()
    assert len(lines) == 128
    for line in lines:
        _, key, message, signed, _ = map(bytes.fromhex, line.split(":"))
        assert PublicKey(key).verifies(message, signed[:64])
        assert not PublicKey(key).verifies(message + b"x", signed[:64])


def dids(name):
    found = list(json.loads((VECTORS / f"didkey-{name}.json").read_text()))
    assert found
    return found


def test_ed25519_dids_round_trip():
    for did in dids("ed25519"):
        assert did_of(check_did("did", did)) == did


@pytest.mark.parametrize(("name", "key_type"), [("nist", r"P-\d+"), ("secp256k1", "secp256k1")])
def test_other_key_types_are_named(name, key_type):
    for did in dids(name):
        with pytest.raises(ValueError, match=f"of type {key_type};"):
            check_did("did", did)
