//! Schedules. A plan's drafts hold only the first entry, whose mark gives the others.

use hubkey_sdk::core::Statement;
use serde_json::{Value, json};

use super::build::*;

const DAY: i64 = 86_400;
const YEAR: i64 = 365 * DAY;
/// When the serial `OLD` was signed.
const YESTERDAY: i64 = NOW - DAY;

pub fn add(suite: &mut Suite) {
    started(suite);
    limits(suite);
    carried(suite);
    stale_marks(suite);
    one_key_one_schedule(suite);
    recoveries(suite);
}

fn started(suite: &mut Suite) {
    let (at, plain) = (&home(), &held(10, OLD, witnessed()));
    let claim = json!({"kind": "claim", "witnesses": [witness()], "scheduleSeconds": YEAR});
    let rotate = json!({"kind": "rotate", "scheduleSeconds": YEAR});

    suite
        .case("a claim starts a schedule of one-day entries", &[], claim.clone())
        .offer(10, at)
        .gives(&[first(10, NOW_MS, YEAR, DAY), announcement(at, NOW_MS + 1)], &[]);
    suite
        .case("a rotation starts a schedule", &[], rotate.clone())
        .offer(11, at)
        .showing(plain)
        .gives(&rotated(first(11, NOW_MS, YEAR, DAY)), &[]);
    suite
        .case("a schedule needs a witness", &[], rotate.clone())
        .offer(11, at)
        .showing(&held(10, OLD, naming(&[])))
        .refuses("needs a witness");
    suite
        .case("a schedule needs a witness that verifiers would ask", &[], rotate.clone())
        .offer(11, at)
        .showing(&held(10, OLD, naming(&["http://127.0.0.1:1"])))
        .refuses("needs a witness");
    suite
        .case("a released server gets no schedule by a claim", &[], claim)
        .offer(10, at)
        .released()
        .refuses("too old to follow a schedule");
    suite
        .case("a released server gets no schedule by a rotation", &[], rotate)
        .offer(11, at)
        .showing(plain)
        .released()
        .refuses("too old to follow a schedule");
}

fn limits(suite: &mut Suite) {
    let mut case = |name: &str, length: i64, lifetime: i64, outcome: Result<i64, &str>| {
        let action =
            json!({"kind": "rotate", "scheduleSeconds": length, "lifetimeSeconds": lifetime});
        let case =
            suite.case(name, &[], action).offer(11, &home()).showing(&held(10, OLD, witnessed()));
        match outcome {
            Ok(length) => case.gives(&rotated(first(11, NOW_MS, length, lifetime)), &[]),
            Err(words) => case.refuses(words),
        }
    };
    let (longest, too_long) = (398 * DAY, "no longer than the schedule");
    case("a schedule ends with its last whole entry", 2 * DAY - 1, DAY, Ok(DAY + 2 * DAY / 3));
    case("a third of a lifetime is rounded down", 30, 11, Ok(11 + 6 * 3));
    case("a schedule of one entry", DAY, DAY, Ok(DAY));
    case("an entry that outlasts its schedule", DAY - 1, DAY, Err(too_long));
    case("a schedule of no length", 0, DAY, Err(too_long));
    case("the shortest entries", 60, 6, Ok(60));
    case("entries that are too short", 60, 5, Err("at least 6 seconds"));
    case("entries of no length", 60, 0, Err("at least 6 seconds"));
    case("the longest schedule", longest, DAY, Ok(longest));
    case("a schedule that is too long", longest + 1, DAY, Err("at most 398 days"));
    case("the longest entry, which is dated back", longest, longest - 300, Ok(longest - 300));
    case("an entry that no verifier would take", longest, longest - 299, Err(too_long));
    case("10,000 entries", 6 + 9_999 * 2 + 1, 6, Ok(6 + 9_999 * 2));
    case("10,001 entries", 6 + 10_000 * 2, 6, Err("at most 10,000 entries"));
}

fn carried(suite: &mut Suite) {
    let at = &home();
    let rotate = |mut more: Value| {
        more["kind"] = "rotate".into();
        more
    };
    // Ninety days of six-hour entries from yesterday on. The server shows today's entry.
    let (length, lifetime) = (90 * DAY, DAY / 4);
    let today = &entry(10, OLD, witnessed(), YESTERDAY + length, lifetime, NOW);
    for (name, asked, grant) in [
        ("a rotation carries a schedule", json!({}), first(11, NOW_MS, length, lifetime)),
        (
            "another length keeps the entries' lifetime",
            json!({"scheduleSeconds": YEAR}),
            first(11, NOW_MS, YEAR, lifetime),
        ),
        (
            "another lifetime keeps the schedule's length",
            json!({"lifetimeSeconds": DAY}),
            first(11, NOW_MS, length, DAY),
        ),
        (
            "other privileges keep the schedule",
            json!({"privileges": ["bill"]}),
            entry(11, NOW_MS, with(&["bill"], &[&witness()]), NOW + length, lifetime, NOW),
        ),
        ("a hub leaves its schedule", json!({"noSchedule": true}), grant(11, NOW_MS, witnessed())),
        (
            "a hub leaves its schedule for a week",
            json!({"noSchedule": true, "lifetimeSeconds": 7 * DAY}),
            lasting(11, NOW_MS, witnessed(), NOW - 300, NOW + 7 * DAY),
        ),
    ] {
        suite
            .case(name, &[], rotate(asked))
            .offer(11, at)
            .showing(today)
            .gives(&rotated(grant), &[]);
    }
    let other = &invite("two", 22);
    suite
        .case("other witnesses keep the schedule", &[], rotate(json!({"witnesses": [other]})))
        .offer(11, at)
        .showing(today)
        .gives(
            &rotated(entry(11, NOW_MS, naming(&[other]), NOW + length, lifetime, NOW)),
            &["no longer a witness"],
        );
    suite
        .case("a schedule keeps its last witness", &[], rotate(json!({"witnesses": []})))
        .offer(11, at)
        .showing(today)
        .refuses("needs a witness");
    suite
        .case(
            "a hub leaves its schedule and its last witness",
            &[],
            rotate(json!({"witnesses": [], "noSchedule": true})),
        )
        .offer(11, at)
        .showing(today)
        .gives(&rotated(grant(11, NOW_MS, naming(&[]))), &["no longer a witness"]);
    suite
        .case("a carried length has its limits", &[], rotate(json!({"lifetimeSeconds": 60})))
        .offer(11, at)
        .showing(today)
        .refuses("at most 10,000 entries");

    // Only the first entry is known, which has expired. The witnesses still release the others.
    let begun = &[entry(10, OLD, witnessed(), YESTERDAY + length, lifetime, YESTERDAY)];
    suite
        .case("a move carries a schedule, and the old one runs on", begun, json!({"kind": "claim"}))
        .offer(11, at)
        .gives(
            &[first(11, NOW_MS, length, lifetime), announcement(at, NOW_MS + 1)],
            &["stays valid"],
        );
    suite
        .case("a move carries no schedule to a released server", begun, json!({"kind": "claim"}))
        .offer(11, at)
        .released()
        .refuses("too old to follow a schedule");
    suite
        .case(
            "a move to a released server leaves the schedule",
            begun,
            json!({"kind": "claim", "noSchedule": true}),
        )
        .offer(11, at)
        .released()
        .gives(&[grant(11, NOW_MS, witnessed()), announcement(at, NOW_MS + 1)], &["stays valid"]);
    let over = entry(10, OLD, witnessed(), NOW - DAY / 2, lifetime, YESTERDAY);
    suite
        .case("a schedule that is over is carried too", &[over], json!({"kind": "claim"}))
        .offer(11, at)
        .gives(&[first(11, NOW_MS, DAY / 2, lifetime), announcement(at, NOW_MS + 1)], &[]);
    suite
        .case("a schedule that the hub has left is not carried", begun, rotate(json!({})))
        .offer(12, at)
        .showing(&held(11, OLD + 1, witnessed()))
        .gives(&[grant(12, NOW_MS, witnessed()), retirement(11, "rotated", NOW + 300)], &[]);

    // Yesterday's recovery put its schedule's serial an hour after the time of signing.
    let (recovery, lifted) = (notice(OLD + HOUR, YESTERDAY), OLD + HOUR + 1);
    suite
        .case(
            "a lifted serial shortens no year",
            std::slice::from_ref(&recovery),
            rotate(json!({})),
        )
        .offer(11, at)
        .showing(&entry(10, lifted, witnessed(), YESTERDAY + YEAR, DAY, NOW))
        .gives(&rotated(first(11, NOW_MS, YEAR, DAY)), &[]);
    let brief = |release| entry(10, lifted, witnessed(), YESTERDAY + 2 * DAY, 600, release);
    suite
        .case(
            "the first entry gives the length, where a lifted serial skips many",
            &[recovery, brief(YESTERDAY)],
            rotate(json!({})),
        )
        .offer(11, at)
        .showing(&brief(NOW))
        .gives(&rotated(first(11, NOW_MS, 2 * DAY, 600)), &[]);
}

/// The first release copies every privilege into the next delegation, a schedule's mark too.
fn stale_marks(suite: &mut Suite) {
    let at = &home();
    let mark = format!("schedule:{}/{DAY}", YESTERDAY + YEAR);
    let marked = |mark: &str| [witnessed(), vec![mark.to_owned()]].concat();
    let copied = &held(10, OLD, marked(&mark));

    suite
        .case("a renewal drops a copied mark", &[], json!({"kind": "renew"}))
        .offer(10, at)
        .showing(copied)
        .gives(&[grant(10, NOW_MS, witnessed())], &[]);
    suite
        .case("a copied mark carries no schedule", &[], json!({"kind": "rotate"}))
        .offer(11, at)
        .showing(copied)
        .gives(&rotated(grant(11, NOW_MS, witnessed())), &[]);
    suite
        .case(
            "a new schedule has its own mark alone",
            &[],
            json!({"kind": "rotate", "scheduleSeconds": 90 * DAY}),
        )
        .offer(11, at)
        .showing(&held(10, OLD, marked(&format!("schedule:{}/600", NOW + DAY))))
        .gives(&rotated(first(11, NOW_MS, 90 * DAY, DAY)), &[]);
    suite
        .case(
            "a mark cannot be asked for",
            &[],
            json!({"kind": "rotate", "privileges": ["bill", mark]}),
        )
        .offer(11, at)
        .showing(&held(10, OLD, witnessed()))
        .gives(&rotated(grant(11, NOW_MS, with(&["bill"], &[&witness()]))), &[]);

    for (name, end, lifetime) in [
        ("an expiry between two entries' is no entry", NOW + YEAR + 1, DAY),
        ("an expiry after the mark's end is no entry", NOW + DAY - DAY / 3, DAY),
        ("a 10,001st entry is none", NOW + 6 + 10_000 * 2, 6),
    ] {
        suite
            .case(name, &[], json!({"kind": "rotate"}))
            .offer(11, at)
            .showing(&entry(10, OLD, witnessed(), end, lifetime, NOW))
            .gives(&rotated(grant(11, NOW_MS, witnessed())), &[]);
    }
    let end = NOW + YEAR;
    for (name, other, lifetime) in [
        ("a leading zero makes no mark", format!("schedule:{end}/0{DAY}"), DAY),
        ("a sign makes no mark", format!("schedule:+{end}/{DAY}"), DAY),
        ("a line break makes no mark", format!("schedule:{end}/{DAY}\n"), DAY),
        ("a lifetime of five seconds makes no mark", format!("schedule:{}/5", NOW + 5), 5),
    ] {
        suite
            .case(name, &[], json!({"kind": "renew"}))
            .offer(10, at)
            .showing(&lasting(10, OLD, marked(&other), NOW - 300, NOW + lifetime))
            .gives(&[grant(10, NOW_MS, marked(&other))], &[]);
    }
}

fn one_key_one_schedule(suite: &mut Suite) {
    let (at, words) = (&home(), "a key with a schedule never has another");
    let plain = |key| held(key, OLD + u64::from(key), witnessed());
    let scheduled = |key| entry(key, OLD + u64::from(key), witnessed(), YESTERDAY + YEAR, DAY, NOW);

    for (name, current, action) in [
        (
            "a renewal starts no schedule",
            plain(10),
            json!({"kind": "renew", "scheduleSeconds": YEAR}),
        ),
        ("a renewal extends no schedule", scheduled(10), json!({"kind": "renew"})),
        (
            "a renewal leaves no schedule",
            scheduled(10),
            json!({"kind": "renew", "noSchedule": true}),
        ),
    ] {
        suite.case(name, &[], action).offer(10, at).showing(&current).refuses(words);
    }
    for (name, pending, action) in [
        (
            "a delegated key gets no schedule",
            plain(11),
            json!({"kind": "rotate", "scheduleSeconds": YEAR}),
        ),
        ("a scheduled key gets no second schedule", scheduled(11), json!({"kind": "rotate"})),
        (
            "a scheduled key gets no plain delegation",
            scheduled(11),
            json!({"kind": "rotate", "noSchedule": true}),
        ),
    ] {
        suite.case(name, &[pending], action).offer(11, at).showing(&plain(10)).refuses(words);
    }
    suite
        .case("a claim is not repeated with a schedule", &[scheduled(10)], json!({"kind": "claim"}))
        .offer(10, at)
        .refuses(words);
    let expired = lasting(10, OLD, witnessed(), NOW - 90 * DAY, NOW - 60 * DAY);
    suite
        .case(
            "an expired delegation bars a schedule too",
            &[expired],
            json!({"kind": "claim", "scheduleSeconds": YEAR}),
        )
        .offer(10, at)
        .refuses(words);
    suite
        .case(
            "a retirement clears the way for the server's next key",
            &[scheduled(11), retirement(11, "", NOW - 60)],
            json!({"kind": "rotate", "scheduleSeconds": YEAR}),
        )
        .offer(12, at)
        .showing(&plain(10))
        .gives(&rotated(first(12, NOW_MS, YEAR, DAY)), &[]);
    suite
        .case(
            "a voided schedule's server gets no other",
            &[notice(OLD + HOUR, YESTERDAY)],
            json!({"kind": "rotate"}),
        )
        .offer(11, at)
        .showing(&scheduled(10))
        .refuses("voided by a compromise notice");
}

fn recoveries(suite: &mut Suite) {
    let (at, serial) = (&home(), NOW_MS + HOUR);
    let (length, lifetime) = (90 * DAY, DAY / 4);
    let known = &[YESTERDAY, NOW]
        .map(|release| entry(10, OLD, witnessed(), YESTERDAY + length, lifetime, release));
    let recovered =
        |grant| [notice(serial, NOW), revocation(10, ""), grant, announcement(at, serial + 2)];
    let plain = &recovered(grant(11, serial + 1, witnessed()));
    let fallback = "a plain delegation of 30 days";

    suite
        .case("a recovery carries a schedule", known, json!({"kind": "recover"}))
        .offer(11, at)
        .gives(&recovered(first(11, serial + 1, length, lifetime)), &[]);
    suite
        .case(
            "a recovery starts a schedule",
            &[held(10, OLD, witnessed())],
            json!({"kind": "recover", "scheduleSeconds": YEAR}),
        )
        .offer(11, at)
        .gives(&recovered(first(11, serial + 1, YEAR, DAY)), &[]);
    suite
        .case("a recovery leaves a schedule", known, json!({"kind": "recover", "noSchedule": true}))
        .offer(11, at)
        .gives(plain, &[]);
    suite
        .case("a recovery with no server ends a schedule", known, json!({"kind": "recover"}))
        .gives(&plain[..2], &[]);
    suite
        .case("a recovery onto a released server is plain", known, json!({"kind": "recover"}))
        .offer(11, at)
        .released()
        .gives(plain, &[fallback, "too old"]);
    suite
        .case("a recovery onto the only witness is plain", known, json!({"kind": "recover"}))
        .offer(11, at)
        .dialled(&witness())
        .gives(
            &recovered(grant(11, serial + 1, naming(&[]))),
            &[fallback, "needs a witness", "no longer a witness"],
        );
    suite
        .case(
            "a recovery with bad terms is plain, and not as short as an entry",
            known,
            json!({"kind": "recover", "lifetimeSeconds": 6}),
        )
        .offer(11, at)
        .gives(plain, &[fallback, "at most 10,000 entries"]);
}

/// The entry that is released at `release`. It is dated five minutes back.
fn entry(
    key: u8,
    serial: u64,
    mut privileges: Vec<String>,
    end: i64,
    lifetime: i64,
    release: i64,
) -> Statement {
    privileges.push(format!("schedule:{end}/{lifetime}"));
    lasting(key, serial, privileges, release - 300, release + lifetime)
}

/// The first entry of a schedule that is signed now.
fn first(key: u8, serial: u64, length: i64, lifetime: i64) -> Statement {
    entry(key, serial, witnessed(), NOW + length, lifetime, NOW)
}

/// A rotation from the key 10.
fn rotated(grant: Statement) -> [Statement; 2] {
    [grant, retirement(10, "rotated", NOW + 300)]
}

fn home() -> String {
    invite("a", 1)
}

fn witness() -> String {
    invite("one", 21)
}

fn witnessed() -> Vec<String> {
    naming(&[&witness()])
}
