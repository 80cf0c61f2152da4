"""Signs a message at the buyer's hubkeyd, and verifies it at the shop's and in process.

Usage: sign_and_verify.py BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID
"""

import sys
from pathlib import Path

import hubkey


def main(buyer: str, sign_token: str, shop: str, verify_token: str, buyer_did: str) -> None:
    body = b"two apples"
    with hubkey.Client(buyer, Path(sign_token).read_text()) as sender:
        proof = sender.sign(body, audience="shop").proof

    expect = hubkey.Expect(audience="shop", expected_hub=buyer_did)
    with hubkey.Client(shop, Path(verify_token).read_text()) as receiver:
        print("the server accepts:", receiver.verify(proof, body, **expect).hub_did)

        # This verifier has a replay store of its own, so it too accepts the proof once.
        with hubkey.Verifier(follow=hubkey.Follow(receiver, dids=[buyer_did])) as verifier:
            verifier.wait_until_caught_up()
            print("this process accepts:", verifier.verify(proof, body, **expect).hub_did)
            try:
                verifier.verify(proof, body, **expect)
            except hubkey.Refused as refusal:
                print("the second time:", refusal.reason)


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    main(*sys.argv[1:])
