"""The wheel, installed into an empty project outside the checkout, runs the example."""

import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from support import CLIENT


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_floors_that_are_tested_are_those_that_the_package_allows():
    project = tomllib.loads((CLIENT / "pyproject.toml").read_text())["project"]
    extras = [each for extra in project["optional-dependencies"].values() for each in extra]
    floors = {each.split(",")[0].replace(">=", "==") for each in project["dependencies"] + extras}
    assert floors <= set((CLIENT / "requirements-floors.txt").read_text().splitlines())


@pytest.mark.newest_only
def test_the_installed_wheel_runs_the_example(server, start_server, tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=CLIENT)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert {"hubkey/py.typed", "hubkey/gen/v1/signed_pb2.pyi"} <= names
    assert all(name.startswith("hubkey/") for name in names)

    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    python = tmp_path / "venv/bin/python"
    pip = (sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check")
    run(*pip, "install", "--no-compile", "-c", CLIENT / "requirements-dev.txt", wheel, cwd=tmp_path)

    example = shutil.copy(CLIENT / "examples/sign_and_verify.py", tmp_path)
    shop = start_server()
    sender = (server.invite, server.data_dir / "sign.token")
    receiver = (shop.invite, shop.data_dir / "verify.token")
    printed = run(python, "-I", example, *sender, *receiver, server.hub.did, cwd=tmp_path)
    assert printed.splitlines() == [
        f"the server accepts: {server.hub.did}",
        f"this process accepts: {server.hub.did}",
        "the second time: REASON_REPLAYED",
    ]
