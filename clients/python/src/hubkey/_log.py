"""The package's logger."""

import functools
import logging

log = logging.getLogger("hubkey")


@functools.cache
def warn_once(text: str) -> None:
    """For a likely mistake that cannot be refused. Not `warnings`, which a flag makes fatal."""
    log.warning("%s", text)
