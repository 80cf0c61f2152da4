"""Real frameworks with several workers, a real server and a real Redis."""

import contextlib
import http.client
import json
import os
import signal
import subprocess
import sys

import pytest
from support import CLIENT, PATIENCE, eventually, free_port

from hubkey.testing import Hub

WORKERS = 2
GUNICORN = "gunicorn --preload --worker-class gthread --keep-alive 600 --bind 127.0.0.1:{port}"
COMMANDS = {
    "fastapi": "uvicorn --host 127.0.0.1 --port {port} --timeout-keep-alive 600 "
    "--timeout-worker-healthcheck 600 --log-level warning fastapi_shop:app",
    "flask": f"{GUNICORN} flask_shop:app",
    "django": f"{GUNICORN} django_shop:app",
}
ORDER = b'{"apples": 2}'
TARGET = "/orders?note=a%20b"


def ask(connection, *request):
    connection.request(*request)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.fixture
def hub():
    return Hub()


@pytest.fixture(params=["fastapi", "flask", pytest.param("django", marks=pytest.mark.newest_only)])
def workers(request, server, redis_url, hub, tmp_path):
    """An open connection to each worker, once that worker is ready."""
    port, connections = free_port(), {}
    command = [*COMMANDS[request.param].format(port=port).split(), "--workers", str(WORKERS)]
    environment = os.environ | {
        "HUBKEY_SERVER": server.invite,
        "HUBKEY_TOKEN_FILE": str(server.data_dir / "verify.token"),
        "REDIS_URL": redis_url,
        "EXPECTED_HUB": hub.did,
        # Where gunicorn puts its control socket.
        "HOME": str(tmp_path),
        "XDG_RUNTIME_DIR": str(tmp_path),
    }

    def all_are_ready():
        assert process.poll() is None
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
        with contextlib.suppress(ConnectionError):
            state = json.loads(ask(connection, "GET", "/ready")[1])
            if state["ready"] and state["worker"] not in connections:
                connections[state["worker"]] = connection
                return len(connections) == WORKERS
        connection.close()
        return False

    with subprocess.Popen(
        [sys.executable, "-m", *command],
        cwd=CLIENT / "tests/apps",
        env=environment,
        process_group=0,
    ) as process:
        try:
            eventually(all_are_ready)
            yield list(connections.values())
        finally:
            for connection in connections.values():
                connection.close()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_every_worker_shares_the_nonces_and_hears_of_a_revocation(workers, server, hub):
    def sign():
        headers = hub.sign_request("POST", TARGET, ORDER, audience="shop")
        return headers | {"Content-Type": "application/json"}

    def post(worker, headers, body=ORDER):
        return ask(worker, "POST", TARGET, body, headers)

    for first, second in (workers, reversed(workers)):
        headers = sign()
        assert "REASON_BODY_MISMATCH" in post(first, headers, b'{"apples": 9}')[1]
        # An iterator is sent in chunks.
        status, text = post(first, headers, iter([ORDER[:5], ORDER[5:]]))
        assert (status, json.loads(text)) == (200, {"hub": hub.did, "order": {"apples": 2}})
        status, text = post(second, headers)
        assert status == 401
        assert "REASON_REPLAYED" in text

    server.publish(hub.revoke())
    eventually(lambda: all("REASON_KEY_REVOKED" in post(each, sign())[1] for each in workers))
