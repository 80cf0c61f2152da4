//! A schedule's entries, and which of them is due.

use hubkey_core::{Delegation, Draft, Schedule, ScheduleTerms, SecretKey, Statement};

const START: i64 = 1_800_000_000;

fn first(lifetime: i64, entries: i64) -> (SecretKey, Delegation) {
    let (owner, key) = (SecretKey::from_seed(&[1; 32]), SecretKey::from_seed(&[2; 32]).did());
    let terms = ScheduleTerms { end: START + lifetime + (entries - 1) * (lifetime / 3), lifetime };
    let (issued_at, expires_at) = (START - ScheduleTerms::BACKDATING, START + lifetime);
    let privileges = vec![terms.to_privilege()];
    let entry = Delegation { hub: owner.did(), key, privileges, issued_at, expires_at, serial: 7 };
    (owner, entry)
}

fn signatures(owner: &SecretKey, first: &Delegation) -> Vec<[u8; 64]> {
    let entries = std::iter::once(first.clone()).chain(first.later_entries());
    entries.map(|entry| owner.sign_raw(&Draft::new(entry).unwrap().signing_input())).collect()
}

#[test]
fn at_every_second_the_due_entry_is_released_and_has_two_thirds_left() {
    for lifetime in [6, 7, 8, 20] {
        let (owner, first) = first(lifetime, 5);
        let schedule = Schedule::new(&first, signatures(&owner, &first)).unwrap();
        let ScheduleTerms { end, .. } = schedule.terms();
        assert_eq!(schedule.start(), START);
        for now in START - 3..end + 3 {
            let Some(record) = schedule.entry_at(now).unwrap() else {
                assert!(!(START..end).contains(&now));
                continue;
            };
            let Statement::Delegation(entry) = record.statement() else { panic!() };
            assert!(entry.shares_schedule(&first) && !entry.conflicts_with(&first));
            assert!(entry.expires_at - now <= lifetime);
            assert!(entry.expires_at == end || entry.expires_at - now > lifetime - lifetime / 3);
        }
    }
}

#[test]
fn a_copied_or_misspelt_mark_makes_no_entry() {
    let (_, entry) = first(86_400, 100);
    let copied = Delegation { expires_at: START + 30 * 86_400, ..entry.clone() };
    assert!(copied.schedule().is_none() && copied.conflicts_with(&entry));
    assert_eq!((copied.last_expiry(), copied.later_entries().count()), (copied.expires_at, 0));
    assert!(Delegation { serial: 8, ..entry.clone() }.conflicts_with(&entry));
    for mark in ["schedule:", "schedule:9/5", "schedule:+9/6", "schedule:09/6", "schedule:9/6/3"] {
        assert_eq!(ScheduleTerms::from_privilege(mark), None, "{mark}");
    }
}

#[test]
fn every_signature_is_checked_and_none_is_shown() {
    let (owner, first) = first(60, 4);
    let whole = Schedule::new(&first, signatures(&owner, &first)).unwrap();
    let read = |wire| Schedule::verify_last(&wire).and_then(Schedule::checked);
    assert_eq!(read(whole.to_wire()).unwrap(), whole);
    assert!(format!("{whole:?}").len() < 150);
    for at in 0..4 {
        let mut wrong = signatures(&owner, &first);
        wrong[at][0] ^= 1;
        assert!(Schedule::new(&first, wrong).is_err());
    }
    let (mut cut, mut early) = (whole.to_wire(), whole.to_wire());
    cut.earlier_signatures.pop();
    early.last = whole.entry_at(START).unwrap().map(|record| record.to_envelope());
    early.earlier_signatures.clear();
    assert!(read(cut).is_err() && read(early).is_err());
}
