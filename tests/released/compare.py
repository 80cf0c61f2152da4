"""Fails unless today's listing, on standard input, keeps the promise of each released listing.

Every released line must still be there. A line `OWNER requires THING` is a duty of the caller, so
the rule is the reverse: such a line may go, and a released OWNER may not gain one.
"""

import sys
from pathlib import Path

DUTY = " requires "


def breaks(released: set[str], today: set[str]) -> list[str]:
    gone = [line for line in released - today if DUTY not in line]
    duties = [line for line in today - released if DUTY in line and line.split(DUTY)[0] in released]
    return [f"gone: {line}" for line in sorted(gone)] + [f"new:  {line}" for line in sorted(duties)]


def main(listings: list[Path]) -> None:
    today = set(sys.stdin.read().splitlines())
    for listing in listings:
        released = set(listing.read_text().splitlines())
        if not released:
            sys.exit(f"{listing} is empty")
        if found := breaks(released, today):
            sys.exit("\n  ".join([f"This breaks programs written against {listing}:", *found]))
        print(f"{listing}: all {len(released)} lines hold")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
