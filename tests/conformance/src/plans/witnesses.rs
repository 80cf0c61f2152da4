//! Which witnesses a delegation names.

use serde_json::json;

use super::build::*;

pub fn add(suite: &mut Suite) {
    carried(suite);
    changed(suite);
}

fn carried(suite: &mut Suite) {
    let (at, one, two) = (&invite("a", 1), &invite("one", 21), &invite("two", 22));
    let first = &held(10, OLD, naming(&[two, one]));
    let (known, retired, serial) =
        (std::slice::from_ref(first), retirement(10, "rotated", NOW + 300), NOW_MS + HOUR);

    suite
        .case("a renewal keeps the witnesses", &[], json!({"kind": "renew"}))
        .offer(10, at)
        .showing(first)
        .gives(&[grant(10, NOW_MS, naming(&[two, one]))], &[]);
    suite
        .case(
            "a renewal with other privileges keeps them",
            &[],
            json!({"kind": "renew", "privileges": ["bill"]}),
        )
        .offer(10, at)
        .showing(first)
        .gives(&[grant(10, NOW_MS, with(&["bill"], &[two, one]))], &[]);
    suite
        .case(
            "a rotation with other privileges keeps them",
            &[],
            json!({"kind": "rotate", "privileges": ["bill"]}),
        )
        .offer(11, at)
        .showing(first)
        .gives(&[grant(11, NOW_MS, with(&["bill"], &[two, one])), retired.clone()], &[]);
    let odd = || {
        ["witness:nonsense://", "serve-hub", "witness:http://127.0.0.1:1"]
            .map(str::to_owned)
            .to_vec()
    };
    suite
        .case("entries that cannot be dialled stop no renewal", &[], json!({"kind": "renew"}))
        .offer(10, at)
        .showing(&held(10, OLD, odd()))
        .gives(&[grant(10, NOW_MS, odd())], &[]);

    let older = held(9, OLD - 1, naming(&[&invite("three", 23)]));
    let billing = held(10, OLD, with(&["bill"], &[two, one]));
    suite
        .case(
            "a move takes the newest witnesses, and no other privilege",
            &[older, billing],
            json!({"kind": "claim"}),
        )
        .offer(11, at)
        .gives(
            &[grant(11, NOW_MS, naming(&[two, one])), announcement(at, NOW_MS + 1)],
            &["stays valid"],
        );
    let recovered = |witnesses: &[&str]| {
        [
            notice(serial, NOW),
            revocation(10, ""),
            grant(11, serial + 1, naming(witnesses)),
            announcement(at, serial + 2),
        ]
    };
    suite
        .case("a recovery keeps the witnesses", known, json!({"kind": "recover"}))
        .offer(11, at)
        .gives(&recovered(&[two, one]), &[]);
    let expired = lasting(10, OLD, naming(&[one]), NOW - 90 * 86_400, NOW - 60 * 86_400);
    suite
        .case(
            "a recovery keeps those of an expired delegation",
            &[expired],
            json!({"kind": "recover"}),
        )
        .offer(11, at)
        .gives(&recovered(&[one]), &[]);
    suite
        .case("a recovery onto a witness drops it", known, json!({"kind": "recover"}))
        .offer(11, at)
        .dialled(two)
        .gives(&recovered(&[one]), &["no longer a witness"]);
    suite
        .case(
            "a recovery onto the only witness",
            &[held(10, OLD, naming(&[at]))],
            json!({"kind": "recover"}),
        )
        .offer(11, at)
        .gives(&recovered(&[]), &["no longer a witness"]);
    suite
        .case("a bad witness stops no notice", known, json!({"kind": "recover", "witnesses": [at]}))
        .offer(11, at)
        .gives(&recovered(&[])[..2], &["gets no delegation"]);
}

fn changed(suite: &mut Suite) {
    let at = &invite("a", 1);
    let all = [21, 22, 23, 24, 25].map(|pin| invite(&format!("w{pin}"), pin));
    let all = all.each_ref().map(String::as_str);
    let (first, retired) =
        (&held(10, OLD, with(&["bill"], &all[..1])), retirement(10, "rotated", NOW + 300));
    let rotated =
        |witnesses: &[&str]| [grant(11, NOW_MS, with(&["bill"], witnesses)), retired.clone()];
    let rotate = |witnesses: &[&str]| json!({"kind": "rotate", "witnesses": witnesses});

    suite
        .case("a first claim with a witness", &[], json!({"kind": "claim", "witnesses": all[..1]}))
        .offer(10, at)
        .gives(&[grant(10, NOW_MS, naming(&all[..1])), announcement(at, NOW_MS + 1)], &[]);
    suite
        .case("a rotation adds witnesses", &[], rotate(&all[..4]))
        .offer(11, at)
        .showing(first)
        .gives(&rotated(&all[..4]), &[]);
    suite
        .case("a rotation removes the last", &[], rotate(&[]))
        .offer(11, at)
        .showing(first)
        .gives(&rotated(&[]), &["no longer a witness"]);
    suite
        .case(
            "a privilege names the witnesses",
            &[],
            json!({"kind": "rotate", "privileges": with(&[], &all[1..2])}),
        )
        .offer(11, at)
        .showing(first)
        .gives(&rotated(&all[1..2]), &["no longer a witness"]);
    for (name, witnesses, words) in [
        ("a fifth witness", &all[..], "at most 4"),
        ("a witness without TLS", &["http://127.0.0.1:7421"], "TLS"),
        ("one witness under two pins", &[all[0], &invite("w21", 99)], "twice"),
        ("a witness at the server's URL", &[&invite("a", 99)], "own server"),
        ("a witness with the server's pin", &[&invite("other", 1)], "own server"),
    ] {
        suite.case(name, &[], rotate(witnesses)).offer(11, at).showing(first).refuses(words);
    }
    suite
        .case(
            "a witness at an endpoint that is announced",
            &[],
            json!({"kind": "claim", "witnesses": all[..1], "endpoints": all[..1]}),
        )
        .offer(10, at)
        .refuses("own server");
    for (name, witnesses) in [("a renewal adds none", &all[..2]), ("a renewal removes none", &[])] {
        suite
            .case(name, &[], json!({"kind": "renew", "witnesses": witnesses}))
            .offer(10, at)
            .showing(first)
            .refuses("one set of witnesses");
    }
    let pending = &[held(11, OLD + 1, with(&["bill"], &all[..2]))];
    suite
        .case("a repeated rotation keeps its witnesses", pending, json!({"kind": "rotate"}))
        .offer(11, at)
        .showing(first)
        .gives(&rotated(&all[..2]), &[]);
    suite
        .case("a repeated rotation changes none", pending, rotate(&all[..3]))
        .offer(11, at)
        .showing(first)
        .refuses("one set of witnesses");
}
