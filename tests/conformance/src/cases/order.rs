//! Each fault alone, and with every later one: the first check that fails gives the reason.

use hubkey_sdk::Reason::{self, *};

use super::{NO_VERDICT, Suite};
use crate::scene::*;

type Fault = fn(Scene) -> Scene;

const FAULTS: [(Reason, Fault); 16] = [
    (NO_VERDICT, |scene| scene.ask("receivedAt", "-1")),
    (Malformed, |scene| scene.message(message::NONCE, vec![7; 15])),
    (BadDelegationSignature, |scene| scene.delegation_by(&STRANGER)),
    (DelegationMismatch, |scene| scene.delegation(delegation::KEY, STRANGER.did())),
    (BadMessageSignature, |scene| scene.message_by(&PASSPORT)),
    (BodyMismatch, |scene| scene.omit("body")),
    (WrongHub, |scene| scene.ask("expectedHub", STRANGER.did())),
    (WrongAudience, |scene| scene.ask("audience", "bank")),
    (WrongPurpose, |scene| scene.ask("purpose", "refund")),
    (KeyRevoked, |scene| scene.record(&Draft::notice(&OWNER, SERIAL).seal())),
    (DelegationNotYetValid, |scene| scene.delegation_period(NOW + 61, NOW + DAY)),
    (DelegationExpired, |scene| scene.delegation_period(NOW - DAY, NOW)),
    (MissingPrivilege, |scene| scene.privileges(["serve-hub"])),
    (MessageNotYetValid, |scene| scene.message_period(NOW + 61, NOW + 121)),
    (MessageExpired, |scene| scene.message_period(NOW - 120, NOW - 60)),
    (OwnershipUnproven, |scene| scene.owned_by(&PASSPORT)),
];

pub(super) fn add(suite: &mut Suite) {
    suite.check("an honest message", scene(), Accepted);
    for (at, (first, fault)) in FAULTS.iter().enumerate() {
        let name =
            if *first == NO_VERDICT { "no verdict".to_owned() } else { format!("{first:?}") };
        suite.check(format!("{name} alone"), fault(scene()), *first);
        // Where two faults set the same field, the earlier one is applied last and stays.
        for (second, later) in FAULTS[at + 1..].iter().take(2) {
            suite.check(format!("{name} before {second:?}"), fault(later(scene())), *first);
        }
        let all = FAULTS[at..].iter().rev().fold(scene(), |scene, (_, fault)| fault(scene));
        suite.check(format!("{name} before every later fault"), all, *first);
    }

    let formless = || scene().delegation(delegation::SERIAL, 0);
    suite.check("a malformed, forged delegation", formless().delegation_by(&STRANGER), Malformed);
    suite.check(
        "a malformed delegation, a forged message",
        formless().message_by(&OWNER),
        Malformed,
    );
    suite.check(
        "a message signed by the owner key",
        scene().message_by(&OWNER),
        BadMessageSignature,
    );
    let own = scene().delegation_by(&KEY);
    suite.check("a delegation signed by its own key", own, BadDelegationSignature);
    let other_hub = scene().message(message::HUB, STRANGER.did());
    suite.check("the message names another hub", other_hub, DelegationMismatch);
    let other_key = scene().message(message::KEY, STRANGER.did());
    suite.check("the message names another key", other_key, DelegationMismatch);
    let borrowed = scene().swap(Part::Delegation, Draft::delegation(&STRANGER, &KEY).seal());
    suite.check("another hub's delegation to the same key", borrowed, DelegationMismatch);
    let as_owner = scene().swap(Part::Message, Draft::message(&OWNER, &OWNER).seal());
    suite.check("the message names the owner key as its key", as_owner, DelegationMismatch);
    let held = scene().record(&scene().delegation.seal()).delegation_by(&STRANGER);
    suite.check("a forged copy of a delegation that is held", held, BadDelegationSignature);
}
