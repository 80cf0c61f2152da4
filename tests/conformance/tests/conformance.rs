//! The checked-in cases are the generator's, and the Rust verifier passes them.

use hubkey_sdk::Reason;

const CASES: &str = include_str!("../cases.jsonl");
const EXPECTED: &str = include_str!("../expected.txt");
const NAMES: &str = include_str!("../names.txt");

#[test]
fn checked_in_files_match_the_generator() {
    for ((name, text), held) in hubkey_conformance::files().iter().zip([CASES, EXPECTED, NAMES]) {
        assert!(text == held, "{name} is out of date: cargo run --bin conformance-generate");
    }
}

#[test]
fn checked_in_plans_match_the_generator() {
    let held = [include_str!("../plans.jsonl"), include_str!("../servers.jsonl")];
    for ((name, text), held) in hubkey_conformance::plan_files().iter().zip(held) {
        assert!(text == held, "{name} is out of date: cargo run --bin conformance-generate");
    }
}

#[test]
fn rust_gives_every_expected_verdict() {
    let mut wrong = Vec::new();
    for ((case, expected), name) in CASES.lines().zip(EXPECTED.lines()).zip(NAMES.lines()) {
        let found = hubkey_conformance::answer(case).unwrap();
        if found != expected {
            wrong.push(format!("{name}: expected {expected}, found {found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn cases_cover_every_reason_that_they_can_reach() {
    let absent: Vec<_> = (1..)
        .map_while(|number| Reason::try_from(number).ok())
        .filter(|reason| !EXPECTED.contains(reason.as_str_name()))
        .collect();
    assert_eq!(absent, [Reason::Stale, Reason::Blocked, Reason::Untrusted]);
}
