"""A client's token: fixed, or in a file that may be replaced while the client runs."""

import codecs
import re
from pathlib import Path

from hubkey._log import warn_once

Metadata = tuple[tuple[str, str], ...]


class Token:
    """`metadata` is what a call sends, and is empty for a client with no token."""

    def __init__(self, text: str | None, file: Path | None = None) -> None:
        self._file = file
        self.metadata = () if text is None else _bearer(text)

    @classmethod
    def from_file(cls, file: Path) -> "Token":
        """Raises OSError or ValueError."""
        # Absolute, since a daemon changes its working directory.
        return cls(_read(file), file.absolute())

    def replaces(self, refused: Metadata) -> bool:
        """Rereads the file after a server has refused a token, and says if there is another."""
        if self._file is not None:
            try:
                self.metadata = _bearer(_read(self._file))
            except (OSError, ValueError) as error:
                warn_once(f"cannot reread the token file {str(self._file)!r}: {error}")
        return self.metadata != refused


def _read(file: Path) -> str:
    data = file.read_bytes()
    # What Windows shells and editors write.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", "replace")


def _bearer(token: str) -> Metadata:
    token = token.strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise ValueError("the token is empty, or holds characters that no token has")
    return (("authorization", f"Bearer {token}"),)
