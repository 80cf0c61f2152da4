import wiring
from flask import Flask, request

from hubkey.wsgi import HubkeyMiddleware

app = Flask(__name__)
app.wsgi_app = HubkeyMiddleware(
    app.wsgi_app, wiring.verifier, expected_hub=wiring.hub, exempt_paths=["/ready"]
)
app.get("/ready")(wiring.readiness)


@app.post("/orders")
def orders():
    return wiring.answer(request.environ["hubkey"], request.json)
