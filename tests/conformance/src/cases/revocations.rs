//! Revocations and compromise notices.

use hubkey_sdk::Reason::*;

use super::{Suite, orders};
use crate::scene::*;
use crate::signed::Envelope;

pub(super) fn add(suite: &mut Suite) {
    kinds(suite);
    notices(suite);
    bystanders(suite);
}

fn kinds(suite: &mut Suite) {
    let revoked = |kind, at| Draft::revocation(&OWNER, kind, at).seal();
    for kind in [0, COMPROMISED, 3, 130, 258, i32::MAX.into(), -1, -2, i32::MIN.into()] {
        let held = scene().record(&revoked(kind, MAX_TIME));
        suite.check(format!("kind {kind} binds before its date"), held, KeyRevoked);
    }
    // An enum has 32 bits. Runtimes cut these down, so they are no minimal form of anything.
    for kind in
        [1 << 31, (1 << 32) - 1, 1 << 32, (1 << 32) + COMPROMISED, (1 << 32) + RETIRED, i64::MIN]
    {
        suite.check(
            format!("kind {kind} is malformed"),
            scene().record(&revoked(kind, 1)),
            Accepted,
        );
    }
    let (compromise, past, future) =
        (revoked(COMPROMISED, NOW + 9), revoked(RETIRED, NOW - 9), revoked(RETIRED, NOW + 9));
    let backdated = scene().at(NOW + DAY).ask("receivedAt", NOW).record(&compromise);
    suite.check("a compromise binds a message received before it", backdated, KeyRevoked);
    for strict in [("compromise", &compromise), ("past retirement", &past)] {
        for (name, records) in orders(&[strict, ("future retirement", &future)]) {
            suite.check(name, records.into_iter().fold(scene(), Scene::record), KeyRevoked);
        }
        let renewed = scene().delegation(delegation::SERIAL, SERIAL + 1);
        let renewed = renewed.delegation_period(NOW + 10, NOW + DAY);
        let renewed = renewed.clone().record(strict.1).record(&renewed.delegation.seal());
        suite.check(format!("a later delegation after a {}", strict.0), renewed, KeyRevoked);
    }
    suite.check("a revocation twice", scene().record(&past).record(&past), KeyRevoked);
    let forged = past.clone().unsigned().signed(&KEY);
    for (name, records) in orders(&[("revocation", &past), ("forged copy", &forged)]) {
        suite.check(name, records.into_iter().fold(scene(), Scene::record), KeyRevoked);
    }
}

fn notices(suite: &mut Suite) {
    let notice = |serial| Draft::notice(&OWNER, serial).seal();
    for (delegated, noticed, verdict) in [
        (SERIAL, SERIAL - 1, Accepted),
        (SERIAL, SERIAL, KeyRevoked),
        (SERIAL, SERIAL + 1, KeyRevoked),
        (1, 1, KeyRevoked),
        (2, 1, Accepted),
        (10, 9, Accepted),
        (5, 1 << 32, KeyRevoked),
        ((1 << 32) + 1, 5, Accepted),
        (MAX_SERIAL, MAX_SERIAL - 1, Accepted),
        (MAX_SERIAL, MAX_SERIAL, KeyRevoked),
    ] {
        let held = scene().delegation(delegation::SERIAL, delegated).record(&notice(noticed));
        suite.check(format!("delegation {delegated} under notice {noticed}"), held, verdict);
    }
    let (high, low) =
        (notice(SERIAL), Draft::notice(&OWNER, 1).set(notice::ISSUED, NOW + 9).seal());
    for (name, records) in orders(&[("high notice", &high), ("low notice dated later", &low)]) {
        suite.check(name, records.into_iter().fold(scene(), Scene::record), KeyRevoked);
    }
    let postdated = Draft::notice(&OWNER, SERIAL).set(notice::ISSUED, MAX_TIME).seal();
    suite.check("a notice binds before its date", scene().record(&postdated), KeyRevoked);
    let recovered = Scene::of(&OWNER, &STRANGER).delegation(delegation::SERIAL, SERIAL + 1);
    let steps = [(scene().record(&high), KeyRevoked), (recovered, Accepted)];
    suite.sequence("a recovery ends the old key and admits the new", &steps);
}

/// Records that must not end the key, or must not bring it back.
fn bystanders(suite: &mut Suite) {
    let revocation = |hub| Draft::revocation(hub, COMPROMISED, NOW);
    for (name, record) in [
        ("a revocation of another key", revocation(&OWNER).set(revocation::KEY, STRANGER.did())),
        ("a revocation of the owner key", revocation(&OWNER).set(revocation::KEY, OWNER.did())),
        ("another hub's revocation of the key", revocation(&STRANGER)),
        ("the key's own revocation of itself", revocation(&KEY)),
        ("a revocation signed by the key", revocation(&OWNER).by(&[&KEY])),
        ("another hub's notice", Draft::notice(&STRANGER, MAX_SERIAL)),
        ("the key's own notice", Draft::notice(&KEY, MAX_SERIAL)),
        ("a notice signed by the key", Draft::notice(&OWNER, MAX_SERIAL).by(&[&KEY])),
        (
            "a newer delegation",
            Draft::delegation(&OWNER, &STRANGER).set(delegation::SERIAL, SERIAL + 1),
        ),
        ("a withdrawal of the delegation", Draft::withdrawal(&OWNER, &scene().delegation.seal())),
        ("a message as a record", scene().message),
    ] {
        suite.check(name, scene().record(&record.seal()), Accepted);
    }
    for ending in [revocation(&OWNER), Draft::notice(&OWNER, SERIAL)] {
        let record = ending.seal();
        let held = scene().record(&Draft::withdrawal(&OWNER, &record).seal()).record(&record);
        suite.check(format!("a withdrawn {}", ending.name), held, KeyRevoked);
    }
    let unknown = Envelope::new("future", vec![1]).signed(&OWNER);
    let held = scene().record(&unknown).record(&revocation(&OWNER).seal());
    suite.check("a record of an unknown type, then a revocation", held, KeyRevoked);
}
