"""Set-up from the environment, and a token file that changes."""

import grpc
import pytest
from feed import following
from support import PATIENCE, eventually, reason

from hubkey import AsyncClient, Client, NoVerdict, Reason


@pytest.fixture
def token_file(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HUBKEY_SERVER", server.invite)
    monkeypatch.setenv("HUBKEY_TOKEN_FILE", str(tmp_path / "token"))
    (tmp_path / "token").write_text("old")
    return tmp_path / "token"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_as_editors_save_it(server, token_file, encoding):
    token_file.write_text(f" {server.token('verify').strip()}\r\n\r\n", encoding)
    with Client.from_env(timeout=PATIENCE) as client:
        assert reason(client, "hk1.", audience="shop") is Reason.MALFORMED


def test_a_refused_call_is_repeated_once_and_only_with_a_new_token(
    token_file, scripted, connect, monkeypatch
):
    monkeypatch.setenv("HUBKEY_SERVER", scripted.url)
    scripted.answer = lambda context: context.abort(grpc.StatusCode.UNAUTHENTICATED, "BAD_TOKEN")
    client = connect()
    for change in (lambda: None, lambda: token_file.write_text("new"), token_file.unlink):
        change()
        with pytest.raises(NoVerdict, match="BAD_TOKEN"):
            client.verify("hk1.", b"")
    assert scripted.tokens == ["Bearer old"] * 2 + ["Bearer new"] * 2


def test_a_real_server_takes_the_replaced_token(server, token_file, connect):
    client = connect()
    token_file.write_text(server.token("sign"))
    assert client.sign(b"", audience="shop").hub_did == server.hub.did


def test_a_follower_picks_up_the_replaced_token(token_file, scripted, monkeypatch):
    monkeypatch.setenv("HUBKEY_SERVER", scripted.url)
    scripted.refused_tokens = ["Bearer old"]
    with following(AsyncClient.from_env()) as verifier:
        eventually(lambda: "UNAUTHENTICATED" in verifier.follower_state().last_error)
        token_file.write_text("new")
        scripted.next_stream()
        assert scripted.tokens[-1] == "Bearer new"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HUBKEY_SERVER", " "),
        ("HUBKEY_SERVER", "ftp://localhost"),
        ("HUBKEY_TOKEN_FILE", ""),
        ("HUBKEY_TOKEN_FILE", "secret"),
        ("HUBKEY_TOKEN_FILE", __file__),
    ],
)
def test_a_bad_variable_is_named(token_file, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ValueError, match=name) as caught:
        Client.from_env()
    assert "secret" not in str(caught.value)
