"""Checks that each relative link in the Markdown files leads to a file, and to a heading in it."""

import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from page import ROOT, line_of, prose

CODE = re.compile(r"`[^`]*`")
LINK = re.compile(r"\]\(([^)\s]*)[^)]*\)|^\[[^\]]+\]: +(\S+)", re.MULTILINE)


def anchors(path: Path) -> set[str]:
    """The names that GitHub gives to the headings."""
    seen: Counter[str] = Counter()
    for heading in re.findall(r"(?m)^#+ +(.*)", prose(path.read_text())):
        words = re.sub(r"\]\([^)]*\)", "", heading).strip().lower()
        seen[re.sub(r"[^\w -]", "", words).replace(" ", "-")] += 1
    return {f"{name}-{n}" if n else name for name, count in seen.items() for n in range(count)}


def links(path: Path) -> Iterator[tuple[int, str]]:
    text = CODE.sub(lambda code: "\n" * code[0].count("\n"), prose(path.read_text()))
    for link in LINK.finditer(text):
        target = link[1] or link[2] or ""
        if not urlsplit(target).scheme:
            yield line_of(text, link.start()), target


def fault(path: Path, target: str, known: set[Path]) -> str | None:
    name, _, anchor = unquote(target).partition("#")
    found = (path.parent / name).resolve() if name else path
    if not target or found not in known:
        return "is no file of the repository"
    if anchor and (found.suffix != ".md" or anchor not in anchors(found)):
        return "names no heading"
    return None


def main() -> int:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")
    files = {ROOT / name for name in names if (ROOT / name).is_file()}
    known = files | {folder for file in files for folder in file.parents}
    pages = sorted(file for file in files if file.suffix == ".md")
    found = [(path, line, target) for path in pages for line, target in links(path)]
    faults = [
        f"{path.relative_to(ROOT)}:{line}: ({target}) {why}"
        for path, line, target in found
        if (why := fault(path, target, known))
    ]
    print(*faults, f"{len(found)} links in {len(pages)} pages, {len(faults)} broken", sep="\n")
    return 1 if faults or not found else 0


if __name__ == "__main__":
    sys.exit(main())
