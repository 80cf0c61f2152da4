"""Verifies a file of records as plain DSSE, knowing nothing of hubkey.

Usage: dsse.py FILE KEYID PUBLIC_KEY_HEX. Prints each record's payload type.
"""

import json
import sys
from pathlib import Path

from securesystemslib.dsse import Envelope
from securesystemslib.signer import SSlibKey

path, keyid, public = sys.argv[1:]
key = SSlibKey(keyid, "ed25519", "ed25519", {"public": public})
for record in json.loads(Path(path).read_bytes())["records"]:
    envelope = Envelope.from_dict(record)
    envelope.verify([key], 1)
    print(envelope.payload_type)
