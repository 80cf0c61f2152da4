"""Lists the commands, arguments, flags and variables of `hubkey` and `hubkeyd`.

Usage: list_cli.py FOLDER_OF_BINARIES [RELEASED_LISTING...]

Help may hide what still works, so whatever a released listing has and help lacks is tried out.
Every call ends in --help, so that no command runs.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

FLAG = re.compile(r" {2,6}(?:(-\w), )?(--[\w-]+)(\[?[ =]\[?<)?")
ARGUMENT = re.compile(r"  [<\[][A-Z_]+[>\]](\.\.\.)?")
# Read by the program itself, with no flag.
VARIABLES = {"hubkey": ["XDG_CONFIG_HOME"], "hubkeyd": ["HUBKEY_LOG"]}


@cache
def run_help(folder: Path, line: str) -> subprocess.CompletedProcess[str]:
    program, *words = line.split()
    command = [str(folder / program), *words, "--help"]
    wide = {"COLUMNS": "10000"}
    return subprocess.run(command, env=wide, check=False, capture_output=True, text=True)


@cache
def holds(binary: Path, text: str) -> bool:
    return text.encode() in binary.read_bytes()


class Programs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def help(self, line: str) -> subprocess.CompletedProcess[str]:
        return run_help(self.folder, line)

    def mentions(self, command: str, variable: str) -> bool:
        return holds(self.folder / command.split()[0], variable)

    def describe(self, command: str, released: set[str]) -> Iterator[str]:
        text = self.help(command).stdout
        usage = re.search(rf"^Usage: {command}( .*)?$", text, re.MULTILINE)
        if not usage:
            return
        shown = set(shown_in(command, text, usage[1] or ""))
        yield from shown
        for line in released - shown:
            found = re.fullmatch(rf"{command} (--[\w-]+)(.*)", line)
            if found and self.accepts(
                command, found[1], found[2], f"{command} {found[1]}" in shown
            ):
                yield line
        children = set(re.findall(r"^  ([a-z][a-z-]*)(?:  |$)", text, re.MULTILINE)) - {"help"}
        children |= {
            it[1] for line in released if (it := re.fullmatch(rf"{command} (\w\S*)", line))
        }
        for child in children:
            yield from self.describe(f"{command} {child}", released)

    def accepts(self, command: str, flag: str, fact: str, is_shown: bool) -> bool:
        bare, valued = self.help(f"{command} {flag}"), self.help(f"{command} {flag}=1")
        if "unexpected argument" in bare.stderr:
            return False
        match fact.split():
            case []:
                return True
            case ["stands", "alone"]:
                return bare.returncode == 0
            case ["takes", "a", "value"]:
                return "unexpected value" not in valued.stderr
            case ["takes", value]:
                return self.help(f"{command} {flag}={value}").returncode == 0
            case ["reads", variable]:
                return not is_shown and self.mentions(command, variable)
        return False


def shown_in(command: str, text: str, usage: str) -> Iterator[str]:
    yield command
    for flag in re.findall(r" (--[\w-]+)", usage):
        yield f"{command} requires {flag}"
    position = 0
    # An entry runs from its flag or argument to the next.
    for entry in re.split(r"\n(?= {2,6}-[-\w]|  [<\[]|\S)", text):
        if found := FLAG.match(entry):
            subject, value = f"{command} {found[2]}", found[3] or ""
            if found[1]:
                yield f"{subject} is also {found[1]}"
            if value:
                yield f"{subject} takes a value"
            if not value or "[" in value:
                yield f"{subject} stands alone"
        elif found := ARGUMENT.match(entry):
            position += 1
            subject = f"{command} argument {position}"
            if found[1]:
                yield f"{subject} repeats"
            if entry.startswith("  <"):
                yield f"{command} requires argument {position}"
        else:
            continue
        yield subject
        yield from (f"{subject} reads {name}" for name in re.findall(r"\[env: (\w+)", entry))
        values = re.findall(r"^ +- ([\w-]+)(?::|$)", entry, re.MULTILINE)
        for listed in re.findall(r"\[possible values: (.*?)\]", entry):
            values += listed.split(", ")
        yield from (f"{subject} takes {value}" for value in values)


def main(folder: Path, listings: list[Path]) -> None:
    programs = Programs(folder)
    released = {line for listing in listings for line in listing.read_text().splitlines()}
    for program, variables in VARIABLES.items():
        print(*programs.describe(program, released), sep="\n")
        for variable in variables:
            if programs.mentions(program, variable):
                print(f"{program} reads {variable}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
