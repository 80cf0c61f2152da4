import asyncio
import contextlib

import pytest
from owner import Hub
from support import NOW, PATIENCE, Clock, Hubkeyd, Scripted

import hubkey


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

    def start(credentials=None):
        servers.append(Scripted(credentials))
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
            if request.param == "sync":
                client = hubkey.Client(*args, timeout=timeout, **settings)
            else:
                client = Blocking(hubkey.AsyncClient(*args, timeout=timeout, **settings), runner)
            stack.callback(client.close)
            return client

        yield make
