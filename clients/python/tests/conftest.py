import asyncio
import contextlib
import subprocess

import pytest
import redis
from feed import Feed
from owner import Hub
from support import NOW, PATIENCE, Clock, Hubkeyd, Scripted, eventually, free_port

import hubkey
from hubkey import _log


@pytest.fixture(autouse=True)
def _forget_warnings():
    _log.warn_once.cache_clear()


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("redis")
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    client = redis.Redis("127.0.0.1", port)

    def answers():
        with contextlib.suppress(redis.ConnectionError):
            return client.ping()

    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(answers)
            yield f"redis://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.fixture
def follow(scripted, clock):
    feeds = []

    def start(**terms):
        feeds.append(Feed(scripted, clock, **terms))
        return feeds[-1]

    yield start
    for feed in feeds:
        feed.verifier.close()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def hub():
    return Hub(NOW)


@pytest.fixture
def start_server(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield lambda *flags: stack.enter_context(
            contextlib.closing(Hubkeyd(tmp_path_factory.mktemp("server") / "data", *flags))
        )


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A claimed TLS server, for tests that leave its key alone."""
    data_dir = tmp_path_factory.mktemp("shared") / "data"
    with contextlib.closing(Hubkeyd(data_dir, "--tls")) as hubkeyd:
        yield hubkeyd.claim()


@pytest.fixture
def start_scripted():
    servers = []

    def start(credentials=None, port=0):
        servers.append(Scripted(credentials, port))
        return servers[-1]

    yield start
    for each in servers:
        each.server.stop(None).wait()


@pytest.fixture
def scripted(start_scripted):
    return start_scripted()


class Blocking:
    """Drives an AsyncClient from plain code, so that one test serves both clients."""

    def __init__(self, client, runner):
        self.client, self.runner = client, runner

    def __getattr__(self, name):
        method = getattr(self.client, name)
        return lambda *args, **kwargs: self.runner.run(method(*args, **kwargs))


@pytest.fixture(params=["sync", "asyncio"])
def connect(request):
    with asyncio.Runner() as runner, contextlib.ExitStack() as stack:

        def make(*args, timeout=PATIENCE, **settings):
            """With no address, the client is set up from the environment."""
            kind = hubkey.Client if request.param == "sync" else hubkey.AsyncClient
            client = (kind if args else kind.from_env)(*args, timeout=timeout, **settings)
            if kind is hubkey.AsyncClient:
                client = Blocking(client, runner)
            stack.callback(client.close)
            return client

        yield make
