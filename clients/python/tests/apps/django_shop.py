import json

import wiring
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import path

from hubkey.wsgi import HubkeyMiddleware


def orders(request):
    return JsonResponse(wiring.answer(request.META["hubkey"], json.loads(request.body)))


settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=["127.0.0.1"])
urlpatterns = [path("orders", orders), path("ready", lambda _: JsonResponse(wiring.readiness()))]
app = HubkeyMiddleware(
    get_wsgi_application(), wiring.verifier, expected_hub=wiring.hub, exempt_paths=["/ready"]
)
