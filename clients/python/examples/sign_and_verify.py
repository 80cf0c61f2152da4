"""Signs a message through a claimed hubkeyd, and verifies it there and in process.

Usage: python sign_and_verify.py INVITE DATA_DIR
"""

import sys
from pathlib import Path

import hubkey


def main(invite: str, data_dir: Path) -> None:
    body = b"two apples"
    with hubkey.Client(invite, (data_dir / "sign.token").read_text()) as sender:
        signed = sender.sign(body, audience="shop")
    # A real receiver knows beforehand which hub it expects.
    expect = hubkey.Expect(audience="shop", expected_hub=signed.hub_did)

    with hubkey.Client(invite, (data_dir / "verify.token").read_text()) as receiver:
        print("the server accepts:", receiver.verify(signed.proof, body, **expect).hub_did)

        # A hub's own server cannot show that news about that hub has arrived. A real receiver
        # follows another server, and keeps the limit.
        with hubkey.Verifier(follow=hubkey.Follow(receiver, max_staleness=None)) as verifier:
            verifier.wait_until_caught_up()
            print("this process accepts:", verifier.verify(signed.proof, body, **expect).hub_did)
            try:
                verifier.verify(signed.proof, body, **expect)
            except hubkey.Refused as refusal:
                print("the second time:", refusal.reason)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]))
