//! What satisfies `owner_passport`.

use hubkey_sdk::Reason::{self, *};

use super::{Suite, orders};
use crate::scene::*;
use crate::signed::Envelope;

pub(super) fn add(suite: &mut Suite) {
    single(suite);
    withdrawals(suite);
}

fn ownership() -> Draft {
    Draft::claim(&PASSPORT, &OWNER)
}

fn owned() -> Scene {
    scene().owned_by(&PASSPORT)
}

fn verdict(proven: bool) -> Reason {
    if proven { Accepted } else { OwnershipUnproven }
}

fn single(suite: &mut Suite) {
    let (passport, owner, stranger) = (&*PASSPORT, &*OWNER, &*STRANGER);
    for (name, draft, proven) in [
        ("confirmed", ownership(), true),
        ("with the hub's signature first", ownership().by(&[owner, passport]), true),
        ("asserted", ownership().by(&[passport]), false),
        ("signed by the hub alone", ownership().by(&[owner]), false),
        ("signed by the Passport twice", ownership().by(&[passport, passport]), false),
        ("signed by the hub twice", ownership().by(&[owner, owner]), false),
        ("co-signed by the operational key", ownership().by(&[passport, &KEY]), false),
        ("signed by a stranger and the hub", ownership().by(&[stranger, owner]), false),
        ("with a third signature", ownership().by(&[passport, owner, stranger]), false),
        ("of another Passport", Draft::claim(stranger, owner), false),
        ("about another hub", Draft::claim(passport, stranger), false),
        ("the other way round", Draft::claim(owner, passport), false),
        ("of type HubRole", ownership().set(claim::TYPE, "HubRole"), false),
        ("of type hubownership", ownership().set(claim::TYPE, "hubownership"), false),
        ("with the role admin", ownership().set(claim::ROLE, "admin"), false),
        ("with the role Owner", ownership().set(claim::ROLE, "Owner"), false),
        ("with a BOM before its role", ownership().set(claim::ROLE, "\u{feff}owner"), false),
        ("with no role", ownership().set(claim::ROLE, ""), false),
        ("in its last second", ownership().set(claim::EXPIRES, NOW + 1), true),
        ("at its expiry", ownership().set(claim::EXPIRES, NOW), false),
        ("dated in the future", ownership().set(claim::ISSUED, NOW + DAY), true),
    ] {
        suite.check(format!("a claim {name}"), owned().record(&draft.seal()), verdict(proven));
    }
    for (name, signers) in [("once", vec![owner]), ("twice", vec![owner, owner])] {
        let held = scene().owned_by(owner).record(&Draft::claim(owner, owner).by(&signers).seal());
        suite.check(format!("a hub's claim to itself, signed {name}"), held, OwnershipUnproven);
    }
    for (at, proven) in [(NOW, true), (NOW + 1, false)] {
        let held = owned().record(&ownership().set(claim::EXPIRES, NOW + 1).seal());
        let stored = held.at(NOW + DAY).ask("receivedAt", at);
        suite.check(format!("an expired claim, received at {at}"), stored, verdict(proven));
    }
    for (name, issued_at) in [("at", NOW + 9), ("before", NOW + 10)] {
        let draft = ownership().set(claim::ISSUED, issued_at).set(claim::EXPIRES, NOW + 9);
        let name = format!("a claim that expires {name} its issue time");
        suite.check(name, owned().record(&draft.seal()), OwnershipUnproven);
    }
    let expected = owned().ask("expectedHub", owner.did());
    suite.check("expected_hub does not stand in for a claim", expected, OwnershipUnproven);
}

fn withdrawals(suite: &mut Suite) {
    let mut every_order = |records: &[(&str, &Envelope)], proven| {
        for (name, records) in orders(records) {
            suite.check(name, records.into_iter().fold(owned(), Scene::record), verdict(proven));
        }
    };
    let claim = ownership().seal();
    let withdrawal = |issuer| Draft::withdrawal(issuer, &claim);
    let confirmed = ("confirmed", &claim);
    let asserted = ("asserted", &ownership().by(&[&PASSPORT]).seal());
    let by_passport = ("Passport's withdrawal", &withdrawal(&PASSPORT).seal());
    let by_hub = ("hub's withdrawal", &withdrawal(&OWNER).seal());
    let by_stranger = ("stranger's withdrawal", &withdrawal(&STRANGER).seal());

    every_order(&[confirmed, asserted], true);
    every_order(&[confirmed, asserted, by_passport], false);
    every_order(&[confirmed, asserted, by_hub], false);
    every_order(&[confirmed, asserted, by_stranger], true);
    every_order(&[confirmed, by_passport, by_stranger], false);
    every_order(&[confirmed, by_passport, by_hub], false);
    every_order(&[asserted, ("hub's signature alone", &ownership().by(&[&OWNER]).seal())], false);
    every_order(
        &[confirmed, ("bad co-signature", &ownership().by(&[&PASSPORT, &KEY]).seal())],
        true,
    );
    every_order(&[confirmed, ("operational key's withdrawal", &withdrawal(&KEY).seal())], true);
    every_order(
        &[confirmed, ("forged withdrawal", &withdrawal(&PASSPORT).by(&[&OWNER]).seal())],
        true,
    );
    let postdated = withdrawal(&PASSPORT).set(withdrawal::ISSUED, MAX_TIME).seal();
    every_order(&[confirmed, ("postdated withdrawal", &postdated)], false);
    let renewed = ownership().set(claim::ISSUED, NOW).seal();
    every_order(&[confirmed, by_passport, ("new claim", &renewed)], true);
    every_order(
        &[confirmed, ("expired claim", &ownership().set(claim::EXPIRES, NOW).seal())],
        true,
    );
    every_order(&[confirmed, ("second owner", &Draft::claim(&STRANGER, &OWNER).seal())], true);
    every_order(&[confirmed, ("hub's notice", &Draft::notice(&OWNER, SERIAL - 1).seal())], true);
    every_order(
        &[confirmed, ("Passport's notice", &Draft::notice(&PASSPORT, MAX_SERIAL).seal())],
        true,
    );

    let withdrawn = || scene().record(&claim).record(by_hub.1);
    let undone = withdrawn().record(&Draft::withdrawal(&OWNER, by_hub.1).seal());
    suite.check("a withdrawn withdrawal", undone.owned_by(&PASSPORT), OwnershipUnproven);
    let stored = withdrawn().owned_by(&PASSPORT).ask("receivedAt", NOW - 9);
    suite.check("a withdrawal binds a message received before it", stored, OwnershipUnproven);
    suite.check("a withdrawal where no owner is asked for", withdrawn(), Accepted);
}
