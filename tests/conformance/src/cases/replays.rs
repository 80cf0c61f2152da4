//! Only an accepted message spends its nonce, which is keyed by hub and value.

use hubkey_sdk::Reason::*;

use super::{NO_VERDICT, Suite};
use crate::scene::*;

pub(super) fn add(suite: &mut Suite) {
    let nonce = |bytes: Vec<u8>| scene().message(message::NONCE, bytes);
    let relabelled = scene().message.seal().edited(|it| it.signatures[0].keyid = "x".into());
    for (name, second, verdict) in [
        ("the same message", scene(), Replayed),
        ("another nonce", nonce([vec![7; 15], vec![8]].concat()), Accepted),
        ("another message with its nonce", scene().message_period(NOW, NOW + 99), Replayed),
        ("another keyid", scene().swap(Part::Message, relabelled), Replayed),
        ("its nonce under another key", Scene::of(&OWNER, &STRANGER), Replayed),
        ("its nonce from another hub", Scene::of(&STRANGER, &KEY), Accepted),
        ("a replay with a fault of its own", scene().owned_by(&PASSPORT), OwnershipUnproven),
        ("a forgery of its delegation", scene().delegation_by(&KEY), BadDelegationSignature),
        ("a forgery of it", scene().message_by(&STRANGER), BadMessageSignature),
    ] {
        suite
            .sequence(format!("a message, then {name}"), &[(scene(), Accepted), (second, verdict)]);
    }

    for (name, unchecked) in [
        ("skip_replay_check", scene().ask("skipReplayCheck", true)),
        ("received_at", scene().ask("receivedAt", NOW.to_string())),
    ] {
        let free = (unchecked, Accepted);
        let steps = [free.clone(), (scene(), Accepted), free, (scene(), Replayed)];
        suite.sequence(format!("{name} neither spends nor looks up"), &steps);
    }

    let refusals_first = [
        (scene().omit("audience"), NO_VERDICT),
        (scene().message_by(&STRANGER), BadMessageSignature),
        (scene().omit("body"), BodyMismatch),
        (scene().ask("requiredPrivileges", ["admin"].as_slice()), MissingPrivilege),
        (scene().message_period(NOW + 61, NOW + 99), MessageNotYetValid),
        (scene().owned_by(&PASSPORT), OwnershipUnproven),
        (scene(), Accepted),
        (scene(), Replayed),
    ];
    suite.sequence("a refusal spends nothing", &refusals_first);

    let last = || scene().at(NOW + 119);
    suite.sequence("a nonce is kept to the last second", &[(last(), Accepted), (last(), Replayed)]);
    let future = scene().message_period(NOW + 999, NOW + 1000).ask("receivedAt", NOW + 999);
    let steps = [(scene(), Accepted), (future, Accepted), (scene(), Replayed)];
    suite.sequence("a later received_at expires no nonce", &steps);
    let steps = [0, 0xfe, 0xff].map(|byte| (nonce(vec![byte; 16]), Accepted));
    suite.sequence("nonces are bytes, not text", &steps);
}
