"""The Python side of the cross-language tests: serves or sends signed HTTP requests."""

import argparse
import base64
import json
import socket
import sys
import threading
from pathlib import Path
from typing import Any

import httpx
import uvicorn

import hubkey
from hubkey.asgi import HubkeyMiddleware
from hubkey.httpx import HubkeyAuth


async def name_the_sender(scope: Any, _receive: Any, send: Any) -> None:
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": scope["hubkey"].hub_did.encode()})


def serve(args: argparse.Namespace, token: str) -> None:
    client = hubkey.AsyncClient(args.server, token, ca_file=args.ca_file)
    verifier: hubkey.AsyncClient | hubkey.Verifier = client
    if args.verifier == "local":
        verifier = hubkey.Verifier(follow=hubkey.Follow(client))
        verifier.wait_until_caught_up(60)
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


def main() -> None:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--server", required=True)
    shared.add_argument("--token-file", required=True, type=Path)
    shared.add_argument("--ca-file")
    shared.add_argument("--audience", required=True)
    parser = argparse.ArgumentParser(description=__doc__)
    verbs = parser.add_subparsers(required=True)
    verbs.add_parser("send", parents=[shared]).set_defaults(run=send)
    serving = verbs.add_parser("serve", parents=[shared])
    serving.add_argument("--verifier", required=True, choices=["remote", "local"])
    serving.add_argument("--expected-hub", required=True)
    serving.set_defaults(run=serve)
    args = parser.parse_args()
    args.run(args, args.token_file.read_text())


if __name__ == "__main__":
    main()
