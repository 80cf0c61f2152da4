from typing import Annotated

import wiring
from fastapi import Depends, FastAPI

from hubkey import VerifiedMessage
from hubkey.fastapi import HubkeyDependency

app = FastAPI()
signed = HubkeyDependency(wiring.verifier, expected_hub=wiring.hub)
app.get("/ready")(wiring.readiness)


@app.post("/orders")
def orders(order: dict, message: Annotated[VerifiedMessage, Depends(signed)]):
    return wiring.answer(message, order)
