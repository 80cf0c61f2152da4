"""Both kinds of signing channel against both kinds of server."""

import asyncio
import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from guards import DIRECT
from support import PATIENCE

import hubkey
from hubkey.gen.v1 import record_pb2_grpc as stubs
from hubkey.gen.v1.record_pb2 import GetChainRequest, GetChainResponse, WatchRequest, WatchResponse
from hubkey.grpc import (
    AsyncHubkeyInterceptor,
    HubkeyInterceptor,
    signed_async_channel,
    signed_channel,
    verified_message,
)

GET_CHAIN = "/hubkey.v1.RecordService/GetChain"
WATCH = "/hubkey.v1.RecordService/Watch"


class Plain(stubs.RecordServiceServicer):
    calls = 0

    def GetChain(self, request, context):
        Plain.calls += 1
        note = dict(context.invocation_metadata()).get("note", "")
        return GetChainResponse(next_page_token=verified_message().hub_did + request.did + note)

    def Watch(self, request, context):
        yield WatchResponse(cursor="streamed")


class Async(Plain):
    async def GetChain(self, request, context):
        return super().GetChain(request, context)

    async def Watch(self, request, context):
        yield WatchResponse(cursor="streamed")


@pytest.fixture(scope="module")
def on_loop():
    """Runs a coroutine on the one event loop, since gRPC's poller serves several badly."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    yield lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop).result(PATIENCE)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture(params=["blocking", "asyncio", "asyncio with plain handlers"])
def serve(request, server, on_loop):
    def start(**settings):
        settings |= {"audience": "shop", "expected_hub": server.hub.did}
        if request.param != "blocking":
            return on_loop(start_async(settings))
        guard = HubkeyInterceptor(server.client("verify"), **settings)
        web = grpc.server(ThreadPoolExecutor(2), interceptors=[guard])
        address = listen(web, Plain())
        web.start()
        stack.callback(lambda: web.stop(None).wait())
        return address

    async def start_async(settings):
        client = hubkey.AsyncClient(server.invite, server.token("verify"), timeout=PATIENCE)
        web = grpc.aio.server(interceptors=[AsyncHubkeyInterceptor(client, **settings)])
        address = listen(web, Async() if request.param == "asyncio" else Plain())
        await web.start()
        stack.callback(lambda: (on_loop(web.stop(None)), on_loop(client.close())))
        return address

    def listen(web, servicer):
        stubs.add_RecordServiceServicer_to_server(servicer, web)
        return f"127.0.0.1:{web.add_insecure_port('127.0.0.1:0')}"

    with contextlib.ExitStack() as stack:
        yield start


def outcome(call):
    try:
        return call()
    except grpc.RpcError as error:
        return error.code().name, error.details()


def test_a_blocking_channel_signs_each_form_of_call(serve, server):
    plain = grpc.insecure_channel(serve(), DIRECT, grpc.Compression.Gzip)
    with signed_channel(plain, server.client("sign"), audience="shop") as channel:
        get_chain, request = stubs.RecordServiceStub(channel).GetChain, GetChainRequest(did="a")
        responses = [
            get_chain(GetChainRequest(), PATIENCE, [("note", "a"), ("hubkey-proof", "old")]),
            get_chain.with_call(request)[0],
            get_chain.future(request, timeout=PATIENCE).result(),
        ]
    assert [each.next_page_token for each in responses] == [server.hub.did + "a"] * 3


def test_an_async_channel_signs_with_either_client(serve, server, on_loop):
    async def get_chain(address, signer):
        plain = grpc.aio.insecure_channel(address, DIRECT)
        async with signed_async_channel(plain, signer, audience="shop") as channel:
            method, finished = stubs.RecordServiceStub(channel).GetChain, asyncio.Event()
            cancelled = method(GetChainRequest())
            assert cancelled.cancel()
            assert await cancelled.code() is grpc.StatusCode.CANCELLED
            call = method(GetChainRequest(did="a"), metadata=[("note", "b")], timeout=PATIENCE)
            call.add_done_callback(lambda _: finished.set())
            await finished.wait()
            assert (call.done(), await call.code()) == (True, grpc.StatusCode.OK)
            return (await call).next_page_token

    address = serve()
    signer = hubkey.AsyncClient(server.invite, server.token("sign"), timeout=PATIENCE)
    for each in (signer, server.client("sign")):
        assert on_loop(get_chain(address, each)) == server.hub.did + "ab"
    on_loop(signer.close())


def test_the_proof_binds_the_bytes_and_not_their_meaning(serve, server):
    # Fields out of order, and an unknown one.
    odd = b"\x10\x05\x0a\x01a\x78\x01"
    signer, calls = server.client("sign"), Plain.calls

    def send(signed, sent, method=GET_CHAIN):
        binding = hubkey.http.outgoing("POST", method, bytes([0, 0, 0, 0, len(signed)]) + signed)
        proof = signer.sign(binding, audience="shop", purpose=hubkey.http.PURPOSE).proof
        return outcome(
            lambda: channel.unary_unary(GET_CHAIN)(sent, None, [("hubkey-proof", proof)])
        )

    with grpc.insecure_channel(serve(max_body=12), DIRECT) as channel:
        assert GetChainResponse.FromString(send(odd, odd)).next_page_token == server.hub.did + "a"
        mismatch = ("UNAUTHENTICATED", "REASON_BODY_MISMATCH")
        assert send(odd, GetChainRequest.FromString(odd).SerializeToString()) == mismatch
        assert send(odd, odd, "/hubkey.v1.RecordService/Resolve") == mismatch
        assert send(odd * 2, odd * 2) == ("RESOURCE_EXHAUSTED", "BODY_TOO_LARGE")
        assert send(b"\xff", b"\xff")[0] == "INTERNAL"
    assert Plain.calls == calls + 1


def test_a_stream_is_refused_unless_it_is_exempt(serve, server, caplog):
    def watch(address):
        plain = grpc.insecure_channel(address, DIRECT)
        with signed_channel(plain, server.client("sign"), audience="shop") as channel:
            stream = stubs.RecordServiceStub(channel).Watch(WatchRequest())
            return outcome(lambda: [each.cursor for each in stream])

    assert watch(serve()) == ("UNAUTHENTICATED", "REASON_MALFORMED")
    assert "exempt_methods" in caplog.text
    assert watch(serve(exempt_methods=[WATCH])) == ["streamed"]


def test_a_calls_deadline_covers_its_signing(scripted, on_loop):
    release = threading.Event()
    scripted.answer = lambda _: release.wait(PATIENCE) and b""
    address = f"127.0.0.1:{scripted.port}"

    async def call_async():
        async with (
            hubkey.AsyncClient(scripted.url, timeout=PATIENCE) as signer,
            grpc.aio.insecure_channel(address, DIRECT) as plain,
        ):
            channel = signed_async_channel(plain, signer, audience="shop")
            await channel.unary_unary(GET_CHAIN)(b"", timeout=0.1)

    with (
        hubkey.Client(scripted.url, timeout=10 * PATIENCE) as signer,
        signed_channel(grpc.insecure_channel(address, DIRECT), signer, audience="shop") as channel,
    ):
        for call in (
            lambda: channel.unary_unary(GET_CHAIN)(b"", 0.1),
            lambda: on_loop(call_async()),
        ):
            with pytest.raises(hubkey.CallFailed, match="DEADLINE_EXCEEDED"):
                call()
    release.set()
