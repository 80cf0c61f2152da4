"""Each guard around a handler that names the sender, behind one way to call it."""

import asyncio
import io
from concurrent.futures import ThreadPoolExecutor

import fastapi
import grpc
import httpx
from support import PATIENCE

import hubkey.grpc
from hubkey import asgi, wsgi
from hubkey.fastapi import HubkeyDependency

PATH = "/shop.Till/Pay"
BODY = b"two apples"


class Guarded:
    """Guards in a stack, outermost first. `take_body` puts a body reader in front of them."""

    exempt = "exempt_paths"

    def __init__(self, verifier, *stack, take_body=False):
        self.handled = 0
        self.app = self.build(verifier, stack, take_body)

    def sign(self, hub):
        return hub.sign_request("POST", PATH, BODY, audience="shop")

    def name(self, message):
        self.handled += 1
        return message.hub_did if message else "nobody"


class Wsgi(Guarded):
    def build(self, verifier, stack, take_body):
        def app(environ, start_response):
            assert environ["wsgi.input"].read() == BODY
            start_response("200 OK", [])
            return [self.name(environ.get("hubkey")).encode()]

        for settings in reversed(stack):
            app = wsgi.HubkeyMiddleware(app, verifier, **settings)
        self.take_body = take_body
        return app

    def call(self, headers, path=PATH):
        environ = {"REQUEST_METHOD": "POST", "RAW_URI": path, "CONTENT_LENGTH": str(len(BODY))}
        environ |= {f"HTTP_{k.upper().replace('-', '_')}": v for k, v in headers.items()}
        environ["wsgi.input"], statuses = io.BytesIO(BODY), []
        if self.take_body:
            environ["wsgi.input"].read()
        [text] = self.app(environ, lambda status, _: statuses.append(int(status[:3])))
        return statuses[0], text.decode()


class Asgi(Guarded):
    def build(self, verifier, stack, take_body):
        async def handle(scope, receive, send):
            assert await fastapi.Request(scope, receive).body() == BODY
            await fastapi.Response(self.name(scope.get("hubkey")))(scope, receive, send)

        app = handle
        for settings in reversed(stack):
            app = asgi.HubkeyMiddleware(app, verifier, **settings)
        return taking_body(app) if take_body else app

    def call(self, headers, path=PATH):
        async def post():
            async with httpx.AsyncClient(transport=httpx.ASGITransport(self.app)) as web:
                return await web.post(f"http://localhost{path}", content=BODY, headers=headers)

        response = asyncio.run(post())
        is_json = response.headers.get("Content-Type") == "application/json"
        return response.status_code, response.json()["detail"] if is_json else response.text


class FastApi(Asgi):
    exempt = None

    def build(self, verifier, stack, take_body):
        guards = [fastapi.Depends(HubkeyDependency(verifier, **settings)) for settings in stack]
        app = fastapi.FastAPI(dependencies=guards)

        @app.post(PATH)
        async def pay(request: fastapi.Request):
            assert await request.body() == BODY
            return fastapi.Response(self.name(request.scope["hubkey"]))

        return taking_body(app) if take_body else app


def taking_body(app):
    async def outer(scope, receive, send):
        await fastapi.Request(scope, receive).body()

        async def spent():
            return {"type": "http.request"}

        await app(scope, spent, send)

    return outer


class Decoding(grpc.ServerInterceptor):
    def intercept_service(self, continuation, details):
        return grpc.unary_unary_rpc_method_handler(continuation(details).unary_unary, bytes.decode)


class Grpc(Guarded, grpc.GenericRpcHandler):
    exempt = "exempt_methods"

    def build(self, verifier, stack, take_body):
        guards = [hubkey.grpc.HubkeyInterceptor(verifier, **settings) for settings in stack]
        return [Decoding(), *guards] if take_body else guards

    def sign(self, hub):
        return hub.sign_request("POST", PATH, b"\0\0\0\0\x0a" + BODY, audience="shop")

    def service(self, _details):
        def handle(text, _context):
            assert text == BODY.decode()
            try:
                return self.name(hubkey.grpc.verified_message())
            except LookupError:
                return self.name(None)

        return grpc.unary_unary_rpc_method_handler(handle, bytes.decode, str.encode)

    def call(self, headers, path=PATH):
        server = grpc.server(ThreadPoolExecutor(1), [self], self.app)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        metadata = [(name.lower(), value) for name, value in headers.items()]
        statuses = {"UNAUTHENTICATED": 401, "RESOURCE_EXHAUSTED": 413, "UNAVAILABLE": 503}
        try:
            with grpc.insecure_channel(f"127.0.0.1:{port}", DIRECT) as channel:
                return 200, channel.unary_unary(path)(BODY, PATIENCE, metadata).decode()
        except grpc.RpcError as error:
            return statuses[error.code().name], error.details()
        finally:
            server.stop(None).wait()


DIRECT = [("grpc.enable_http_proxy", 0)]
KINDS = [Asgi, Wsgi, FastApi, Grpc]
