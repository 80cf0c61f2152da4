//! Both sides of every boundary in time, by the clock and by `received_at`.

use hubkey_sdk::Reason::*;

use super::{NO_VERDICT, Suite};
use crate::scene::*;

pub(super) fn add(suite: &mut Suite) {
    let late = || scene().delegation_period(NOW + 61, NOW + DAY);
    let short = || scene().delegation_period(NOW - DAY, NOW + 1);
    let retired = || scene().record(&Draft::revocation(&OWNER, RETIRED, NOW + 1).seal());
    let edges = [
        ("61 s before the delegation", late(), NOW, DelegationNotYetValid),
        ("60 s before the delegation", late(), NOW + 1, Accepted),
        ("the delegation's last second", short(), NOW, Accepted),
        ("the delegation's expiry", short(), NOW + 1, DelegationExpired),
        ("61 s before the message", scene(), NOW - 61, MessageNotYetValid),
        ("60 s before the message", scene(), NOW - 60, Accepted),
        ("59 s after the message's expiry", scene(), NOW + 119, Accepted),
        ("60 s after the message's expiry", scene(), NOW + 120, MessageExpired),
        ("the second before a retirement", retired(), NOW, Accepted),
        ("the second of a retirement", retired(), NOW + 1, KeyRevoked),
    ];
    for (name, scene, time, verdict) in edges {
        suite.check(format!("the clock at {name}"), scene.clone().at(time), verdict);
        let stored = scene.at(NOW + 9 * DAY).ask("receivedAt", time.to_string());
        suite.check(format!("received at {name}"), stored, verdict);
    }

    for (time, verdict) in [
        (i64::MIN, NO_VERDICT),
        (-1, NO_VERDICT),
        (1, DelegationNotYetValid),
        (NOW + (1 << 32), DelegationExpired),
        (MAX_TIME, DelegationExpired),
        (MAX_TIME + 1, NO_VERDICT),
        (NOW * 1000, NO_VERDICT),
        (i64::MAX, NO_VERDICT),
    ] {
        let stored = scene().ask("receivedAt", time.to_string());
        suite.check(format!("received at {time}"), stored, verdict);
    }

    for (lifetime, verdict) in
        [(-1, Malformed), (0, Malformed), (1, Accepted), (3600, Accepted), (3601, Malformed)]
    {
        let timed = scene().message_period(NOW, NOW + lifetime);
        suite.check(format!("a message that lasts {lifetime} s"), timed, verdict);
    }
    let longest = 398 * DAY;
    for (lifetime, verdict) in [
        (-1, Malformed),
        (0, Malformed),
        (1, Accepted),
        (longest, Accepted),
        (longest + 1, Malformed),
    ] {
        let timed = scene().delegation_period(NOW, NOW + lifetime);
        suite.check(format!("a delegation that lasts {lifetime} s"), timed, verdict);
    }

    let around =
        |now, from, to| scene().at(now).message_period(from, to).delegation_period(from, to);
    suite.check("the first second", around(1, 1, 2), Accepted);
    for now in [1 << 31, 1 << 32, MAX_TIME - 1] {
        suite.check(format!("a period across {now}"), around(now, now - 1, now + 1), Accepted);
    }
    for (from, to) in [(0, 2), (-1, 2), (MAX_TIME, MAX_TIME + 1), (i64::MAX, i64::MIN)] {
        let name = format!("from {from} to {to}");
        suite.check(format!("a message {name}"), scene().message_period(from, to), Malformed);
        suite.check(format!("a delegation {name}"), scene().delegation_period(from, to), Malformed);
    }
    let wrapped = scene().message_period(NOW + (1 << 32), NOW + (1 << 32) + 60);
    suite.check("a message 2^32 s ahead", wrapped, MessageNotYetValid);
    let backdated = scene().delegation_period(NOW, NOW + DAY).message_period(NOW - 999, NOW + 1);
    suite.check("a message dated before its delegation", backdated, Accepted);
}
