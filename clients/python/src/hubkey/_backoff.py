"""The pauses between a background thread's tries."""

import random

_FIRST = 0.05
LONGEST = 5.0


class Backoff:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._pause = _FIRST

    def next(self) -> float:
        # Cut by up to half at random, so that followers do not return in step.
        pause = self._pause * random.uniform(0.5, 1)  # noqa: S311
        self._pause = min(2 * self._pause, LONGEST)
        return pause
