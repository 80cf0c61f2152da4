//! Which keys get a delegation, and with which serials.

use hubkey_sdk::core::limits::MAX_SERIAL;
use serde_json::json;

use super::build::*;

pub fn add(suite: &mut Suite) {
    everyday(suite);
    ended(suite);
    recoveries(suite);
    serials(suite);
}

fn everyday(suite: &mut Suite) {
    let (at, first) = (&invite("a", 1), &held(10, OLD, naming(&[])));
    let (claim, renew, rotate) =
        (json!({"kind": "claim"}), json!({"kind": "renew"}), json!({"kind": "rotate"}));
    let claimed = |key| [grant(key, NOW_MS, naming(&[])), announcement(at, NOW_MS + 1)];
    let known = std::slice::from_ref(first);

    suite.case("a first claim", &[], claim.clone()).offer(10, at).gives(&claimed(10), &[]);
    suite
        .case("a move leaves the old key valid", known, claim)
        .offer(11, at)
        .gives(&claimed(11), &["stays valid"]);
    suite
        .case(
            "a claim that abandons a key",
            known,
            json!({"kind": "claim", "abandon": [did(10).to_string()]}),
        )
        .offer(11, at)
        .gives(&[&[revocation(10, "never installed")][..], &claimed(11)].concat(), &[]);
    suite
        .case("a renewal", &[], renew.clone())
        .offer(10, at)
        .showing(first)
        .gives(&[grant(10, NOW_MS, naming(&[]))], &[]);
    suite
        .case(
            "a renewal for the longest time",
            &[],
            json!({"kind": "renew", "lifetimeSeconds": 398 * 86_400}),
        )
        .offer(10, at)
        .showing(first)
        .gives(&[lasting(10, NOW_MS, naming(&[]), NOW - 300, NOW - 300 + 398 * 86_400)], &[]);
    suite
        .case("a renewal of another key", &[], renew.clone())
        .offer(11, at)
        .showing(first)
        .refuses("keeps the key");
    suite
        .case("a renewal that shows nothing", known, renew.clone())
        .offer(10, at)
        .refuses("shows no delegation");
    suite
        .case("a rotation", &[], rotate.clone())
        .offer(11, at)
        .showing(first)
        .gives(&[grant(11, NOW_MS, naming(&[])), retirement(10, "rotated", NOW + 300)], &[]);
    suite
        .case("a rotation with a cutover", &[], json!({"kind": "rotate", "cutover": NOW + 7200}))
        .offer(11, at)
        .showing(first)
        .gives(&[grant(11, NOW_MS, naming(&[])), retirement(10, "rotated", NOW + 7200)], &[]);
    suite
        .case("a rotation to the same key", &[], rotate.clone())
        .offer(10, at)
        .showing(first)
        .refuses("already has");
    let narrow = || with(&["serve-hub"], &[]);
    suite
        .case("an older delegation widens nothing", &[held(10, OLD + 1, narrow())], renew.clone())
        .offer(10, at)
        .showing(first)
        .gives(&[grant(10, NOW_MS, narrow())], &[]);
    suite
        .case("another key has a newer delegation", &[held(12, OLD + 1, naming(&[]))], renew)
        .offer(10, at)
        .showing(first)
        .refuses("has a newer delegation");
    suite
        .case(
            "a revocation",
            known,
            json!({"kind": "revoke", "keys": [did(10).to_string()], "reason": "lost"}),
        )
        .gives(&[revocation(10, "lost")], &[]);
    suite
        .case(
            "the retirement of an unknown key",
            known,
            json!({"kind": "revoke", "keys": [did(11).to_string()], "retireAt": NOW + 60}),
        )
        .gives(&[retirement(11, "", NOW + 60)], &["no known delegation"]);
    suite
        .case("an announcement", known, json!({"kind": "announce", "endpoints": [at]}))
        .gives(&[announcement(at, NOW_MS)], &[]);
}

fn ended(suite: &mut Suite) {
    let (at, first) = (&invite("a", 1), &held(10, OLD, naming(&[])));
    let endings = [
        ("revoked", revocation(10, ""), "revoked as compromised"),
        ("voided", notice(OLD, NOW - 86_400), "voided"),
    ];
    for (fate, ending, words) in endings {
        for (kind, key) in [("claim", 10), ("renew", 10), ("rotate", 11)] {
            suite
                .case(
                    &format!("{kind} with a {fate} key"),
                    &[first.clone(), ending.clone()],
                    json!({"kind": kind}),
                )
                .offer(key, at)
                .showing(first)
                .refuses(words);
        }
    }
    let (rotate, retired) =
        (|| json!({"kind": "rotate"}), &[retirement(10, "", NOW - 60), announcement(at, OLD + 1)]);
    suite
        .case("the renewal of a retired key", retired, json!({"kind": "renew"}))
        .offer(10, at)
        .showing(first)
        .refuses("retired for good");
    suite
        .case("a rotation from an unproved key", &retired[1..], rotate())
        .offer(11, at)
        .showing(first)
        .unproved()
        .refuses("has not proved");
    suite
        .case(
            "a rotation from an unproved retired key, at an unannounced server",
            retired,
            rotate(),
        )
        .offer(11, at)
        .showing(first)
        .unproved()
        .dialled(&invite("b", 2))
        .refuses("has not proved");
    for (place, dialled) in
        [("at the announced endpoint", at), ("under the announced pin", &invite("b", 1))]
    {
        suite
            .case(&format!("a rotation from an unproved retired key, {place}"), retired, rotate())
            .offer(11, at)
            .showing(first)
            .unproved()
            .dialled(dialled)
            .gives(&[grant(11, NOW_MS, naming(&[])), retirement(10, "rotated", NOW + 300)], &[]);
    }
    let later = [retirement(10, "", NOW - 60), held(11, OLD + 1, naming(&[])), revocation(11, "")];
    suite
        .case("a rotation from the key before a stolen one", &later, rotate())
        .offer(12, at)
        .showing(first)
        .refuses("hubkeyd reset");
    suite
        .case("a claim for a closed hub", &[notice(MAX_SERIAL, NOW)], json!({"kind": "claim"}))
        .offer(11, at)
        .refuses("closed");
}

fn recoveries(suite: &mut Suite) {
    let (at, recover, serial) = (&invite("a", 1), || json!({"kind": "recover"}), NOW_MS + HOUR);
    let served =
        |key, notice: u64| [grant(key, notice + 1, naming(&[])), announcement(at, notice + 2)];
    suite
        .case("a recovery from paper is an hour ahead", &[], recover())
        .gives(&[notice(serial, NOW)], &[]);

    let mut keys = [10, 11, 12, 13];
    let mut known: Vec<_> =
        (0..).zip(keys).map(|(age, key)| held(key, OLD + age, naming(&[]))).collect();
    known.extend([revocation(12, "earlier"), retirement(13, "", NOW - 60)]);
    keys.sort_by_key(|key| *did(*key).as_bytes());
    let mut drafts = vec![notice(serial, NOW)];
    drafts.extend(keys.iter().filter(|key| **key != 12).map(|key| revocation(*key, "")));
    drafts.extend(served(20, serial));
    suite
        .case(
            "a recovery revokes the old keys in order, and dates its grants now",
            &known,
            recover(),
        )
        .offer(20, at)
        .gives(&drafts, &[]);

    suite
        .case("a recovery onto an old key", &[held(10, OLD, naming(&[]))], recover())
        .offer(10, at)
        .gives(&[notice(serial, NOW), revocation(10, "")], &["gets no delegation"]);
    let far = NOW_MS + 100 * HOUR;
    suite
        .case(
            "a recovery passes a serial from the future",
            &[held(10, far, naming(&[]))],
            recover(),
        )
        .offer(20, at)
        .gives(
            &[&[notice(far + 1, NOW), revocation(10, "")][..], &served(20, far + 1)].concat(),
            &[],
        );
    let first = [notice(serial - 1, NOW), grant(10, serial, naming(&[]))];
    suite.case("a second recovery works at once", &first, recover()).offer(20, at).gives(
        &[&[notice(serial + 1, NOW), revocation(10, "")][..], &served(20, serial + 1)].concat(),
        &["already recovered"],
    );
    suite
        .case("a second recovery after an hour", &[notice(NOW_MS, NOW - 3600)], recover())
        .gives(&[notice(serial, NOW)], &[]);
}

fn serials(suite: &mut Suite) {
    let (at, ahead) = (&invite("a", 1), NOW_MS + HOUR);
    for (name, notice_serial, highest, is_signed) in [
        ("a serial that is just an hour ahead", OLD - 1, ahead - 1, true),
        ("a serial that is over an hour ahead", OLD - 1, ahead, false),
        ("a serial that a notice forces", ahead, ahead + 59_999, true),
        ("a serial beyond what a notice forces", ahead, ahead + 60_000, false),
    ] {
        let current = held(10, highest, naming(&[]));
        let case = suite
            .case(name, &[notice(notice_serial, NOW - 7200)], json!({"kind": "renew"}))
            .offer(10, at)
            .showing(&current);
        if is_signed {
            case.gives(&[grant(10, highest + 1, naming(&[]))], &[])
        } else {
            case.refuses("over an hour ahead")
        }
    }
}
