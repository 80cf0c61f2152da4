"""The table of wiring mistakes that every language shares, with each guard."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import pytest
import redis
from guards import KINDS, Asgi
from signers import SENDERS, redirected
from support import PATIENCE, REPO, Hubkeyd, free_port

import hubkey
from hubkey.redis import RedisReplayStore
from hubkey.testing import Hub

LINES = (REPO / "tests/conformance/wiring.tsv").read_text().splitlines()
ROWS = [[*line.split("\t"), ""][:3] for line in LINES if line and not line.startswith("#")]


@dataclass
class Mistakes:
    """One method for each row. Most give the guarded app that results."""

    kind: type
    hub: Hub
    server: Hubkeyd
    folder: Path
    patch: pytest.MonkeyPatch
    stack: contextlib.ExitStack

    def guard(self, verifier=None, **settings):
        return self.kind(verifier or self.hub.verifier(), {"audience": "shop", **settings})

    def following(self, client=None, **terms):
        follow = hubkey.Follow(client or self.server.client("verify"), **terms)
        return self.stack.enter_context(self.hub.verifier(follow=follow))

    def expected_hub_unset(self):
        return self.guard(expected_hub=None)

    def expected_hub_empty(self):
        return self.guard(expected_hub="")

    def expected_hub_misspelt_option(self):
        return self.guard(hub=self.hub.did)

    def expected_hub_not_a_did(self):
        return self.guard(expected_hub="shop.example")

    def expected_hubs_empty_list(self):
        return self.guard(expected_hubs=[])

    def owner_empty(self):
        return self.guard(owner_passport="")

    def deny_list_not_a_did(self):
        return self.guard(blocked_hubs=["shop.example"])

    def did_filter_empty(self):
        verifier = self.following(dids=[])
        verifier.wait_until_caught_up(PATIENCE)
        return self.guard(verifier)

    def follower_without_token(self):
        verifier = self.following(hubkey.Client(self.server.invite))
        verifier.wait_until_caught_up(PATIENCE)
        return self.guard(verifier)

    def follower_closed(self):
        with self.following(max_staleness=None) as verifier:
            verifier.wait_until_caught_up(PATIENCE)
        return self.guard(verifier)

    def environment_server_unset(self):
        self.patch.delenv("HUBKEY_SERVER", raising=False)
        self.patch.setenv("HUBKEY_TOKEN_FILE", str(self.server.data_dir / "verify.token"))
        return self.guard(hubkey.Client.from_env())

    def environment_token_file_missing(self):
        self.patch.setenv("HUBKEY_SERVER", self.server.invite)
        self.patch.setenv("HUBKEY_TOKEN_FILE", str(self.folder / "missing"))
        return self.guard(hubkey.Client.from_env())

    def audience_missing(self):
        return self.kind(self.hub.verifier(), {})

    def token_wrong(self):
        client = hubkey.Client(self.server.invite, "wrong", timeout=PATIENCE)
        return self.guard(self.stack.enter_context(client))

    def body_read_before_guard(self):
        return self.kind(self.hub.verifier(audience="shop"), {}, take_body=True)

    def replay_store_down(self):
        store = RedisReplayStore(redis.Redis.from_url(f"redis://127.0.0.1:{free_port()}"))
        return self.guard(self.hub.verifier(replay_store=store))

    def two_guards(self):
        return self.kind(self.hub.verifier(audience="shop"), {}, {"expected_hub": self.hub.did})

    def redirect_to_another_origin(self):
        return redirected(self.kind, 307)


CASES = [
    pytest.param(*row, kind, id=f"{row[0]}-{kind.__name__}")
    for row in ROWS
    for kind in (SENDERS if row[1] == "not-sent" else KINDS)
]
ANSWERS = {"stale": (401, "REASON_STALE"), "no-verdict": (503, "NO_VERDICT")}


@pytest.mark.parametrize(("name", "outcome", "words", "kind"), CASES)
def test_a_mistake(name, outcome, words, kind, server, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO" if outcome == "stale" else "WARNING", "hubkey")
    with contextlib.ExitStack() as stack:
        mistakes = Mistakes(kind, Hub(), server, tmp_path, monkeypatch, stack)
        make = getattr(mistakes, name.replace("-", "_"))
        if outcome == "not-sent":
            first, second = make()
            assert first
            assert not second
        # Only the ASGI middleware has callers who may pass an empty DID on purpose.
        elif outcome == "error" or (outcome == "loud" and kind is not Asgi):
            with pytest.raises((TypeError, ValueError), match=f"(?i){words}"):
                make()
        else:
            app = make()
            passes = outcome in ("accepted", "loud", "warning")
            expected = (200, mistakes.hub.did) if passes else ANSWERS[outcome]
            assert app.call(app.sign(mistakes.hub)) == expected
            assert app.handled == passes
            assert words.lower() in " ".join(caplog.messages).lower()
