"""Servers for tests: the real one, and one whose answers a test scripts."""

import contextlib
import os
import queue
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import werkzeug.serving
from owner import Hub

import hubkey
from hubkey.gen.v1 import hub_pb2
from hubkey.gen.v1.certificate_pb2 import KeyGrant
from hubkey.gen.v1.record_pb2 import PublishRequest, PublishResponse, WatchRequest
from hubkey.gen.v1.signed_pb2 import KeyPossession

CLIENT = Path(__file__).resolve().parents[1]
REPO = CLIENT.parents[1]
NOW = 1_800_000_000
PATIENCE = 60


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def reason(verifier, proof, body=b"", **expect):
    try:
        verifier.verify(proof, body, **expect)
    except hubkey.Refused as refusal:
        return refusal.reason
    return hubkey.Reason.ACCEPTED


def offered_key(offer):
    return KeyPossession.FromString(offer.possession.payload).key


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def serving(app):
    """The URL of a WSGI app on a real web server."""
    web = werkzeug.serving.make_server("127.0.0.1", 0, app, threaded=True)
    thread = threading.Thread(target=web.serve_forever, args=[0.02], daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{web.port}"
    finally:
        web.shutdown()
        thread.join()


class Clock:
    def __init__(self):
        self.now = NOW

    def __call__(self):
        return self.now


class Hubkeyd:
    def __init__(self, data_dir, *flags):
        self.data_dir, self.flags = data_dir, flags
        self.clients = []
        self.start("127.0.0.1:0")

    def start(self, listen=None):
        binary = os.environ.get("HUBKEYD_BIN", REPO / "target/debug/hubkeyd")
        command = [binary, "--data-dir", self.data_dir, "--listen", listen or self.authority]
        self.process = subprocess.Popen([*command, *self.flags], stdout=subprocess.PIPE, text=True)
        line = self.process.stdout.readline()
        assert line.startswith("invite: "), "hubkeyd did not start"
        self.invite = line.removeprefix("invite: ").strip()
        self.url = self.invite.partition("#")[0]
        self.authority = self.url.partition("://")[2]

    def stop(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def token(self, name):
        return (self.data_dir / f"{name}.token").read_text()

    def client(self, role="admin"):
        self.clients.append(hubkey.Client(self.invite, self.token(role), timeout=PATIENCE))
        return self.clients[-1]

    def claim(self):
        self.hub, admin = Hub(int(time.time())), self.client()
        request = hub_pb2.PrepareClaimRequest(hub_did=self.hub.did, challenge=os.urandom(32))
        self.key = offered_key(admin.call(request, hub_pb2.PrepareClaimResponse).offer)
        grant = KeyGrant(records=[self.hub.delegate(self.key)])
        admin.call(hub_pb2.ClaimRequest(grant=grant), hub_pb2.ClaimResponse)
        return self

    def publish(self, record):
        response = self.client().call(PublishRequest(records=[record]), PublishResponse)
        assert response.results[0].stored, response

    def close(self):
        for client in self.clients:
            client.close()
        self.stop()


class Scripted(grpc.GenericRpcHandler):
    """Answers unary calls with `answer`, and feeds each Watch stream from a queue of its own."""

    def __init__(self, credentials=None, port=0):
        self.requests = []
        self.tokens = []
        self.refused_tokens = ()
        self.answer = None
        self.streams = queue.Queue()
        self.server = grpc.server(ThreadPoolExecutor(4), [self])
        if credentials:
            self.port = self.server.add_secure_port(f"127.0.0.1:{port}", credentials)
        else:
            self.port = self.server.add_insecure_port("127.0.0.1:0")
        self.url = f"{'https' if credentials else 'http'}://127.0.0.1:{self.port}"
        self.server.start()

    def service(self, details):
        self.tokens.append(dict(details.invocation_metadata).get("authorization"))
        if details.method.endswith("/Watch"):
            return grpc.unary_stream_rpc_method_handler(self.watch, WatchRequest.FromString)
        return grpc.unary_unary_rpc_method_handler(self.unary)

    def unary(self, request, context):
        self.requests.append(request)
        answer = self.answer(context) if callable(self.answer) else self.answer
        return answer if isinstance(answer, bytes) else answer.SerializeToString()

    def watch(self, request, context):
        if dict(context.invocation_metadata()).get("authorization") in self.refused_tokens:
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "BAD_TOKEN")
        responses = queue.Queue()
        context.add_callback(lambda: responses.put(None))
        self.streams.put((request, responses))
        while (response := responses.get()) is not None:
            yield response.SerializeToString()

    def next_stream(self):
        return self.streams.get(timeout=PATIENCE)
