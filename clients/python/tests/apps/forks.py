"""Forks with a follower that has no staleness limit, and prints verdicts on either side."""

import os
import signal
import sys

import hubkey
from hubkey.testing import Hub


def verdict():
    try:
        verifier.verify(hub.sign(b"", audience="shop").proof, b"")
    except hubkey.Refused as refusal:
        return refusal.reason.name
    return "ACCEPTED"


def report(who):
    print(who, verdict(), flush=True)


hub = Hub()
follow = hubkey.Follow(hubkey.Client(sys.argv[1]), max_staleness=None)
verifier = hub.verifier(audience="shop", follow=follow)
verifier.wait_until_caught_up(60)
if os.fork() == 0:
    signal.alarm(120)
    report("child")
    verifier.wait_until_caught_up(60)
    report("child")
    os._exit(0)
os.wait()
report("parent")
