"""Splits a Markdown page into its fenced blocks and its prose."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str


def line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def blocks(page: str) -> list[Block]:
    return [
        Block(line_of(page, fence.start()), fence[2], re.sub(f"(?m)^{fence[1]}", "", fence[3]))
        for fence in FENCE.finditer(page)
    ]


def prose(page: str) -> str:
    """The page with its blocks blanked, so that lines keep their numbers."""
    return FENCE.sub(lambda fence: "\n" * fence[0].count("\n"), page)
