"""What the shared conformance cases leave open: trust, limits, stores and bad arguments."""

import pytest
import redis
from owner import DAY, Hub, Key, record_id
from support import NOW, reason

from hubkey import (
    Client,
    Follow,
    MemoryReplayStore,
    NoVerdict,
    Reason,
    VerifiedMessage,
    Verifier,
    verify_request,
)


@pytest.fixture
def verifier(clock, hub):
    return Verifier(audience="shop", trusted_hubs=[hub.did], clock=clock)


def test_a_valid_stranger_is_untrusted_until_something_names_it(verifier, hub):
    stranger, passport = Hub(NOW), Key()
    proof = stranger.prove()
    assert reason(verifier, hub.prove()) is Reason.ACCEPTED
    assert reason(verifier, proof) is Reason.UNTRUSTED
    assert reason(verifier, proof, owner_passport=passport.did) is Reason.OWNERSHIP_UNPROVEN
    assert reason(verifier, proof, expected_hub=stranger.did) is Reason.ACCEPTED

    verifier.add_records([stranger.confirm_owner(passport)])
    assert reason(verifier, stranger.prove()) is Reason.UNTRUSTED
    assert reason(verifier, stranger.prove(), owner_passport=passport.did) is Reason.ACCEPTED


def test_an_accepted_message_reports_its_facts(verifier, hub):
    passport, nonce = Key(), bytes(16)
    verifier.add_records([hub.confirm_owner(passport)])
    assert verifier.verify(hub.prove(nonce=nonce), b"") == VerifiedMessage(
        hub_did=hub.did,
        key=hub.key.did,
        privileges=("serve-hub", "sign-hub-messages"),
        delegation_expires_at=NOW + 30 * DAY,
        message_id=record_id(hub.message(b"", nonce=nonce)),
        owners=(passport.did,),
    )


def test_a_cached_delegation_is_still_judged_for_expiry_and_revocation(verifier, hub, clock):
    assert reason(verifier, hub.prove()) is Reason.ACCEPTED
    clock.now += 30 * DAY
    assert reason(verifier, hub.prove()) is Reason.DELEGATION_EXPIRED
    clock.now = NOW
    assert verifier.add_records([hub.revoke(hub.key.did)]) == []
    assert reason(verifier, hub.prove()) is Reason.KEY_REVOKED


def test_an_invalid_record_is_dropped_with_its_cause(verifier, hub):
    forged = hub.revoke(hub.key.did)
    forged.signatures[0].sig = hub.delegation.signatures[0].sig
    problems = verifier.add_records([hub.delegation, forged])
    assert problems == [f"record 1: bad signature: expected one by {hub.did}"]
    assert reason(verifier, hub.prove()) is Reason.ACCEPTED


def test_a_verifier_that_turns_a_record_away_is_stale(hub, clock):
    verifier = Verifier(audience="shop", accept_unknown_hubs=True, max_records=1, clock=clock)
    stranger = Hub(NOW)
    verifier.add_records([stranger.revoke(stranger.key.did)] * 2)
    assert reason(verifier, hub.prove()) is Reason.ACCEPTED
    verifier.add_records([stranger.revoke(Key().did)])
    assert reason(verifier, hub.prove()) is Reason.STALE
    assert reason(verifier, stranger.prove()) is Reason.KEY_REVOKED


def test_a_bad_request_in_a_batch_spends_no_nonce(verifier, hub):
    proof = hub.prove()
    with pytest.raises(NoVerdict, match=r"request 1: expected_hub: .* the method 'web'"):
        verifier.verify_batch(
            [verify_request(proof, b""), verify_request(proof, b"", expected_hub="did:web:x")]
        )
    assert reason(verifier, proof) is Reason.ACCEPTED


@pytest.mark.parametrize(
    ("body", "expect", "cause"),
    [
        ("text", {}, "bytes or a binary file"),
        (b"", {"hub": "x"}, "hub"),
        (b"", {"expected_hubs": "x"}, "expected_hubs"),
        (b"", {"required_privileges": "admin"}, "not one string"),
    ],
)
def test_a_mistyped_argument_is_not_ignored(verifier, hub, body, expect, cause):
    with pytest.raises(TypeError, match=cause):
        verifier.verify(hub.prove(), body, **expect)


def test_the_allow_list_takes_only_dids(hub):
    with pytest.raises(ValueError, match="trusted_hubs"):
        Verifier(trusted_hubs=[hub.did + "\n"])
    with pytest.raises(TypeError, match="not one string"):
        Verifier(trusted_hubs=hub.did)


def test_a_setting_that_lacks_its_wrapper_shows_at_start_up():
    with pytest.raises(TypeError, match="RedisReplayStore"):
        Verifier(replay_store=redis.Redis())
    for follow in (Client("127.0.0.1:1"), Follow("127.0.0.1:1")):
        with pytest.raises(TypeError, match=r"Follow\(client\)"):
            Verifier(follow=follow)


def test_one_of_several_expected_hubs_is_trusted_and_another_spends_no_nonce(verifier, hub):
    listed, proof = [Hub(NOW), Hub(NOW)], hub.prove()
    hubs = [each.did for each in listed]
    for each in listed:
        assert reason(verifier, each.prove(), expected_hubs=hubs) is Reason.ACCEPTED
    assert reason(verifier, proof, expected_hubs=hubs) is Reason.WRONG_HUB
    assert reason(verifier, "hk1.", expected_hubs=hubs) is Reason.MALFORMED
    for bad in ({"expected_hubs": []}, {"expected_hubs": hubs, "expected_hub": hub.did}):
        with pytest.raises(NoVerdict, match="expected_hubs"):
            verifier.verify(proof, b"", **bad)
    assert reason(verifier, proof) is Reason.ACCEPTED


def test_the_deny_list_beats_every_kind_of_trust_and_spends_no_nonce(hub, clock):
    store, passport, proof = MemoryReplayStore(), Key(), hub.prove()
    settings = {"audience": "shop", "clock": clock, "replay_store": store}
    settings |= {"trusted_hubs": [hub.did], "accept_unknown_hubs": True}
    verifier = Verifier(blocked_hubs=[hub.did], **settings)
    verifier.add_records([hub.confirm_owner(passport)])
    for expect in ({}, {"expected_hub": hub.did}, {"owner_passport": passport.did}):
        assert reason(verifier, proof, **expect) is Reason.BLOCKED
    assert reason(Verifier(**settings), proof) is Reason.ACCEPTED


def test_an_empty_expectation_in_a_call_is_warned_of_once(verifier, hub, caplog):
    for empty in ("", None):
        assert reason(verifier, hub.prove(), expected_hub=empty) is Reason.ACCEPTED
    assert caplog.text.count("expected_hub is given but empty") == 1


def test_text_in_place_of_a_bool_is_warned_of(caplog):
    Verifier(accept_unknown_hubs="false")
    assert "accept_unknown_hubs is text" in caplog.text
