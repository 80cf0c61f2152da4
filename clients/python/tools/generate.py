"""Rewrites src/hubkey/gen from the contract in proto/."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc  # type: ignore[import-not-found]

CLIENT = Path(__file__).resolve().parents[1]
PROTO = CLIENT.parents[1] / "proto"
GEN = CLIENT / "src/hubkey/gen"

# protoc derives Python paths from proto paths and has no option for a prefix. Protobuf's own
# names, such as "/hubkey.v1.HubService/Claim", must stay as they are.
MODULE_PATH = re.compile(r"\bhubkey\.v1(?= import |\.\w+_pb2\b)")


def main() -> None:
    plugins = Path(sys.executable).parent
    sources = sorted(str(path.relative_to(PROTO)) for path in PROTO.rglob("*.proto"))
    with tempfile.TemporaryDirectory() as out:
        command = ["protoc", f"--proto_path={PROTO}"]
        command += [f"--python_out={out}", f"--grpc_python_out={out}"]
        for name in ("mypy", "mypy_grpc"):
            command += [f"--plugin={plugins}/protoc-gen-{name}", f"--{name}_out=quiet:{out}"]
        # protoc comes from the oldest dependencies, and the typing plugins need the newest.
        os.environ.pop("PYTHONPATH", None)
        if protoc.main([*command, *sources]):
            sys.exit("protoc failed")

        shutil.rmtree(GEN, ignore_errors=True)
        (GEN / "v1").mkdir(parents=True)
        (GEN / "__init__.py").touch()
        (GEN / "v1/__init__.py").touch()
        for path in Path(out, "hubkey/v1").iterdir():
            text = MODULE_PATH.sub("hubkey.gen.v1", path.read_text("utf-8"))
            (GEN / "v1" / path.name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
