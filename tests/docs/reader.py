"""Follows a page as a reader would, in one shell: reader.py PAGE.

Every fenced block must be one of these:

sh      Is typed. Each command must succeed, but `hubkey verify` may refuse. If the block starts
        servers with `&`, the reader waits until they answer.
text    Has lines that the block before must have printed, in order. `...` matches any text,
        `$NAME` is the shell's variable, and runs of space count as one.
python  Is saved under the name in its first line's comment, and a later block must use it.

Two things differ from the page: each port on 127.0.0.1 becomes a free port, and stand-ins.sh
replaces the commands that build or download.
"""

import contextlib
import os
import random
import re
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from page import ROOT, Block, blocks

PORT = re.compile(r"(?<=127\.0\.0\.1:)\d+")
PATIENCE = 60

PRELUDE = """
set -o pipefail
. "$DOCS_STAND_INS"
trap 'docs_status=$?
  [[ $docs_status = 3 && $BASH_COMMAND = "hubkey verify "* ]] ||
    echo "exit code $docs_status: $BASH_COMMAND" >>"$DOCS_FAILED"' ERR
"""


class Stumble(Exception):
    """The page does not work as it is written."""


class Shell:
    """A bash in a folder that looks like a checkout, with none of the caller's hubkey settings."""

    def __init__(self, work: Path) -> None:
        self.work = work
        for folder in ("bin", "checkout", "home"):
            (work / folder).mkdir()
        for name in ("clients", "crates", "deploy", "examples", "scripts"):
            (work / "checkout" / name).symlink_to(ROOT / name)
        self.process = subprocess.Popen(
            ["bash"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            cwd=work / "checkout",
            start_new_session=True,
            env={
                "PATH": f"{work / 'bin'}:{os.defpath}",
                "HOME": str(work / "home"),
                "TMPDIR": str(work),
                "PYTHONDONTWRITEBYTECODE": "1",
                "DOCS_BIN": str(work / "bin"),
                "DOCS_FAILED": str(work / "failed"),
                "DOCS_HUBKEY": os.environ["HUBKEY_CLI_BIN"],
                "DOCS_HUBKEYD": os.environ["HUBKEYD_BIN"],
                "DOCS_STAND_INS": str(Path(__file__).with_name("stand-ins.sh")),
                "DOCS_VENV": sys.prefix,
            },
        )
        self.type(PRELUDE)

    def type(self, commands: str) -> str:
        """Returns what the commands print, on either stream."""
        assert self.process.stdin and self.process.stdout
        output, failed = self.work / "output", self.work / "failed"
        output.unlink(missing_ok=True)
        script = f"{{\n{commands}\n}} >{shlex.quote(str(output))} 2>&1 </dev/null\necho\n"
        self.process.stdin.write(script.encode())
        is_over = select.select([self.process.stdout], [], [], PATIENCE)[0]
        is_alive = is_over and self.process.stdout.readline()
        printed = output.read_text() if output.exists() else ""
        if not is_alive:
            raise Stumble(f"{printed}The block hangs, or has ended the shell.")
        if failed.exists():
            raise Stumble(printed + failed.read_text())
        return printed

    def variable(self, name: str) -> str:
        return self.type(f'printf %s "${{{name}:?}}"')

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def free_ports() -> Iterator[str]:
    # Below the range that the kernel hands out, so that other tests do not take them meanwhile.
    for port in random.sample(range(20_000, 30_000), 1000):
        with contextlib.suppress(OSError):
            socket.create_server(("127.0.0.1", port)).close()
            yield str(port)


def with_free_ports(page: str) -> str:
    ports = dict(zip(set(PORT.findall(page)), free_ports()))
    return PORT.sub(lambda port: ports[port[0]], page)


def wait_for_servers(commands: str) -> None:
    """An open port is not enough: a server binds before it has printed its invite."""
    deadline = time.monotonic() + PATIENCE
    for command in commands.replace("\\\n", "").splitlines():
        for port in PORT.findall(command) if command.endswith("&") else ():
            while not answers(int(port)):
                if time.monotonic() > deadline:
                    raise Stumble(f"No server answers after: {command}")
                time.sleep(0.05)


def answers(port: int) -> bool:
    try:
        with socket.create_connection(("127.0.0.1", port), PATIENCE) as server:
            server.sendall(b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")
            server.recv(1)
    except (ConnectionRefusedError, TimeoutError):
        return False
    except ConnectionResetError:
        pass
    return True


def compare(expected: str, printed: str, shell: Shell) -> None:
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in expected.splitlines():
        wanted = re.sub(r"\$(\w+)", lambda name: shell.variable(name[1]), " ".join(line.split()))
        pattern = ".*".join(map(re.escape, wanted.split("...")))
        if wanted != "..." and not any(re.fullmatch(pattern, found) for found in lines):
            raise Stumble(f"{printed}No further line is: {wanted}")


def save(block: Block, later: list[Block], shell: Shell) -> None:
    name = re.match(r"# (\w+)\.py\n", block.text)
    if not name:
        raise Stumble("The first line does not name a file.")
    use = re.compile(rf"\bpython {name[1]}\.py\b|\b{name[1]}:app\b")
    if not any(other.language == "sh" and use.search(other.text) for other in later):
        raise Stumble("No later block runs this file.")
    Path(shell.variable("PWD"), f"{name[1]}.py").write_text(block.text)


def follow(name: str, shell: Shell) -> int:
    steps = blocks(with_free_ports((ROOT / name).read_text()))
    printed = ""
    for index, block in enumerate(steps):
        try:
            if block.language == "sh":
                printed = shell.type(block.text)
                wait_for_servers(block.text)
            elif block.language == "text":
                compare(block.text, printed, shell)
            elif block.language == "python":
                save(block, steps[index + 1 :], shell)
            else:
                raise Stumble(f"A block of the kind {block.language!r} cannot be run.")
        except Stumble as stumble:
            for log in sorted(shell.work.glob("*/*.log")):
                print(f"--- {log.name}", *log.read_text().splitlines()[-10:], sep="\n")
            print(f"--- {name}:{block.line} FAILED\n{block.text}---\n{stumble}")
            return 1
    print(f"{name}: {len(steps)} blocks work as written")
    return 0 if steps else 1


def main() -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with tempfile.TemporaryDirectory() as work, contextlib.closing(Shell(Path(work))) as shell:
        return follow(sys.argv[1], shell)


if __name__ == "__main__":
    sys.exit(main())
