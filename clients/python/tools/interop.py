"""The Python side of the cross-language tests: serves or sends signed requests."""

import argparse
import base64
import json
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import grpc
import httpx
import redis
import uvicorn

import hubkey
from hubkey.asgi import HubkeyMiddleware
from hubkey.gen.v1.record_pb2 import GetChainRequest, GetChainResponse
from hubkey.gen.v1.record_pb2_grpc import RecordServiceStub
from hubkey.grpc import HubkeyInterceptor, signed_channel, verified_message
from hubkey.httpx import HubkeyAuth
from hubkey.redis import RedisReplayStore


async def name_the_sender(scope: Any, _receive: Any, send: Any) -> None:
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": scope["hubkey"].hub_did.encode()})


def follow(args: argparse.Namespace, client: hubkey.Client | hubkey.AsyncClient) -> hubkey.Verifier:
    store = None
    if args.redis:
        store = RedisReplayStore(redis.Redis.from_url(args.redis, socket_timeout=30))
    verifier = hubkey.Verifier(follow=hubkey.Follow(client), replay_store=store)
    verifier.wait_until_caught_up(60)
    return verifier


def serve(args: argparse.Namespace, token: str) -> None:
    client = hubkey.AsyncClient(args.server, token, ca_file=args.ca_file)
    verifier = follow(args, client) if args.verifier == "local" else client
    app = HubkeyMiddleware(
        name_the_sender, verifier, audience=args.audience, expected_hub=args.expected_hub
    )
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            lifespan="off",
            log_level="warning",
            timeout_graceful_shutdown=1,
            # Room for long URLs.
            h11_max_incomplete_event_size=1 << 20,
        )
    )

    def stop_when_input_ends() -> None:
        sys.stdin.read()
        server.should_exit = True

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=stop_when_input_ends, daemon=True).start()
        print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        server.run([listener])


def send(args: argparse.Namespace, token: str) -> None:
    with (
        hubkey.Client(args.server, token, ca_file=args.ca_file) as signer,
        httpx.Client(
            auth=HubkeyAuth(signer, audience=args.audience), timeout=30, trust_env=False
        ) as web,
    ):
        for line in sys.stdin.buffer:
            try:
                request = json.loads(line)
                body = base64.b64decode(request.get("body") or "", validate=True)
                response = web.request(request["method"], request["url"], content=body)
                print(response.status_code, response.text, flush=True)
            except (hubkey.HubkeyError, httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
                print("ERROR", repr(error), flush=True)


def grpc_serve(args: argparse.Namespace, token: str) -> None:
    client = hubkey.Client(args.server, token, ca_file=args.ca_file)
    verifier = follow(args, client) if args.verifier == "local" else client
    guard = HubkeyInterceptor(verifier, audience=args.audience, expected_hub=args.expected_hub)
    get_chain: Any = grpc.unary_unary_rpc_method_handler(
        lambda *_: GetChainResponse(next_page_token=verified_message().hub_did),
        GetChainRequest.FromString,
        GetChainResponse.SerializeToString,
    )
    service = grpc.method_handlers_generic_handler(
        "hubkey.v1.RecordService", {"GetChain": get_chain}
    )
    server = grpc.server(ThreadPoolExecutor(4), [service], [guard])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"127.0.0.1:{port}", flush=True)
    sys.stdin.read()
    server.stop(1).wait()


def grpc_send(args: argparse.Namespace, token: str) -> None:
    with hubkey.Client(args.server, token, ca_file=args.ca_file) as signer:
        for line in sys.stdin.buffer:
            call = json.loads(line)
            plain = grpc.insecure_channel(call["address"], [("grpc.enable_http_proxy", 0)])
            with signed_channel(plain, signer, audience=args.audience) as channel:
                try:
                    request = GetChainRequest(did=call["did"])
                    response = RecordServiceStub(channel).GetChain(request, timeout=30)
                    print("OK", response.next_page_token, flush=True)
                except grpc.RpcError as error:
                    print(error.code().name, error.details(), flush=True)
                except hubkey.HubkeyError as error:
                    print("ERROR", repr(error), flush=True)


def main() -> None:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--server", required=True)
    shared.add_argument("--token-file", required=True, type=Path)
    shared.add_argument("--ca-file")
    shared.add_argument("--audience", required=True)
    parser = argparse.ArgumentParser(description=__doc__)
    verbs = parser.add_subparsers(required=True)
    verbs.add_parser("send", parents=[shared]).set_defaults(run=send)
    verbs.add_parser("grpc-send", parents=[shared]).set_defaults(run=grpc_send)
    for verb, run in (("serve", serve), ("grpc-serve", grpc_serve)):
        serving = verbs.add_parser(verb, parents=[shared])
        serving.add_argument("--verifier", required=True, choices=["remote", "local"])
        serving.add_argument("--expected-hub", required=True)
        serving.add_argument("--redis")
        serving.set_defaults(run=run)
    args = parser.parse_args()
    args.run(args, args.token_file.read_text())


if __name__ == "__main__":
    main()
