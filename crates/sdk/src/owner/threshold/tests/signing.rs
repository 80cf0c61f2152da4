use std::collections::BTreeSet;
use std::fs;
use std::sync::Barrier;

use hubkey_core::{Chain, Claim, Draft, KeyEnd, Record};
use serde_json::json;

use super::fixture::*;
use crate::owner::threshold::{Ceremony, Proposal};
use crate::owner::{Action, PartialClaim, Terms};

const PAIR: [&str; 2] = ["ann", "ben"];

#[test]
fn every_action_gives_the_records_that_the_whole_key_would_sign() {
    let mut world = World::split();
    let mut known = Chain::new(world.hub);
    let mut signers = [["ann", "ben"], ["ben", "cat"], ["cat", "ann"]].into_iter().cycle();
    let mut check = |world: &mut World, action: Action, offer| {
        world.now += HOUR;
        let mut request = world.request(action, offer);
        request.records = known.records().cloned().collect();
        let whole = request.plan(&known, world.now).unwrap().sign(&key(1)).unwrap();
        let shared = world.sign(request, &signers.next().unwrap());
        let ids = |records: &[Record]| records.iter().map(Record::id).collect::<Vec<_>>();
        assert_eq!(ids(shared.records()), ids(whole.records()));
        assert_eq!(
            world.person.drafts.iter().map(Draft::id).collect::<Vec<_>>(),
            ids(whole.records())
        );
        known.extend(shared.records().iter().cloned());
        shared.records()[0].clone()
    };
    let (terms, reason) = (Terms::default, String::new);
    let (claim, recovery) = (world.claim(10), world.recovery(12));
    let first = check(&mut world, claim.action, claim.offer);
    let (same, next) = (world.offer(10, Some(&first)), world.offer(11, Some(&first)));
    check(&mut world, Action::Renew { terms: terms() }, same);
    check(&mut world, Action::Rotate { terms: terms(), cutover: None }, next);
    check(
        &mut world,
        Action::Announce { endpoints: vec!["https://b.example".parse().unwrap()] },
        None,
    );
    check(
        &mut world,
        Action::Revoke { keys: vec![key(10).did()], retire_at: None, reason: reason() },
        None,
    );
    check(&mut world, recovery.action, recovery.offer);
    let (relation, uri) = ("website".to_owned(), "https://b.example".to_owned());
    let link = check(&mut world, Action::Refer { relation, uri, expires_at: None }, None);
    check(&mut world, Action::Withdraw { record: link.to_envelope() }, None);
    let asserted = Draft::new(ownership(&world)).unwrap().sign(&key(2)).unwrap();
    assert!(
        check(&mut world, Action::SignClaim { claim: asserted.to_envelope() }, None).is_confirmed()
    );
    check(&mut world, Action::Close { reason: reason() }, None);
    assert!(known.standing().is_closed());
}

fn ownership(world: &World) -> Claim {
    Claim {
        subject: key(2).did(),
        claim_type: Claim::HUB_OWNERSHIP.to_owned(),
        hub: world.hub,
        role: Claim::OWNER.to_owned(),
        attributes: vec![],
        issued_at: 1,
        expires_at: None,
    }
}

#[test]
fn a_recovery_is_two_rounds_with_a_pair_of_nonces_for_each_draft() {
    let mut world = World::split();
    world.sign(world.claim(10), &PAIR);
    world.now += HOUR;
    let folder = world.start_signing(world.recovery(11), &["ben", "cat"]).unwrap();
    let ceremony = world.complete(&folder, &["ben", "cat"]);
    assert_eq!((ceremony.progress().len(), ceremony.drafts().len()), (2, 4));
    let commitments = json(&folder.join("1-commit-ben.json"))["content"]["body"]["commit"].take();
    let pairs = commitments["commitments"].as_array().unwrap().iter();
    let points: BTreeSet<_> =
        pairs.flat_map(|pair| ["hiding", "binding"].map(|n| pair[n].as_str())).collect();
    assert_eq!(points.len(), 8);
    // The request knew no record, and cat had no part in the claim.
    let (known, _) = world.device("cat").profile(world.hub).chain();
    assert_eq!(known.standing().key_end(&key(10).did()), Some(KeyEnd::Compromised));
}

#[test]
fn only_a_recoverys_confirmation_rides_along() {
    let mut world = World::split();
    let confirmation =
        Claim { claim_type: Claim::RECOVERY_CONFIRMATION.to_owned(), ..ownership(&world) };
    let propose = |request, claim| Proposal::Sign {
        request: Box::new(request),
        signers: names(&PAIR),
        claims: vec![claim],
    };
    assert_fails(
        world.start("ann", propose(world.recovery(10), ownership(&world))),
        "not what its request",
    );
    assert_fails(
        world.start("ann", propose(world.claim(10), confirmation.clone())),
        "not what its request",
    );
    let folder = world.start("ann", propose(world.recovery(10), confirmation.clone())).unwrap();
    let ceremony = world.complete(&folder, &PAIR);
    let waiting: Vec<_> =
        ceremony.bundle().unwrap().waiting().iter().map(PartialClaim::claim).collect();
    assert_eq!(waiting, [&confirmation]);
}

#[test]
fn one_share_alone_signs_nothing() {
    let mut world = World::split();
    for signers in [&["ann"][..], &["ann", "ann"]] {
        assert_fails(world.start_signing(world.claim(10), signers), "takes 2 different devices");
    }
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    world.steps(&folder, &["ann", "ann", "cat"]);
    fs::copy(folder.join("1-commit-ann.json"), folder.join("1-commit-ben (1).json")).unwrap();
    let ceremony = world.step(&folder, "ann").unwrap();
    assert_eq!(ceremony.waiting().unwrap().missing, ["ben"]);
    assert!(ceremony.bundle().is_none());

    cheat(&folder.join("1-commit-ben (1).json"), world.secret("ann").signing_share(), |content| {
        content["from"] = "ben".into();
    });
    assert_fails(world.step(&folder, "ann"), "not signed with ben's share");
    edit(&folder.join("ceremony.json"), |charter| {
        charter["task"]["sign"]["signers"] = json!(["ann"])
    });
    assert_fails(world.step(&folder, "ann"), "takes 2 different devices");
}

#[test]
fn a_repeated_step_gives_the_same_share_and_other_commitments_get_none() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    let fork = world.home("fork");
    world.copy("ben", "ben.twin");
    world.steps(&folder, &["ann"]);
    copy(&folder, &fork);
    world.steps(&folder, &["ben", "ann"]);
    let id = Ceremony::open(&folder).unwrap().id().to_owned();
    assert!(world.device("ann").journal().get(&id).unwrap().unwrap().secrets.is_none());

    let (path, first) = (folder.join("2-sign-ann.json"), json(&folder.join("2-sign-ann.json")));
    fs::remove_file(&path).unwrap();
    world.steps(&folder, &["ann"]);
    assert_eq!(json(&path), first);
    fs::remove_file(folder.join("1-commit-ann.json")).unwrap();
    assert!(world.step(&folder, "ann").unwrap().bundle().is_some());

    world.steps(&fork, &["ben.twin"]);
    assert_fails(world.step(&fork, "ann"), "never signs twice");
    assert!(!fork.join("2-sign-ann.json").exists());
    fs::copy(fork.join("1-commit-ben.json"), folder.join("other.json")).unwrap();
    assert_fails(Ceremony::open(&folder), "two different commit files from ben");
}

#[test]
fn of_two_runs_at_once_only_one_signs() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    world.steps(&folder, &["ann"]);
    let forks = ["ben.1", "ben.2", "ben.3"].map(|twin| {
        let fork = world.home(&format!("fork-{twin}"));
        world.copy("ben", twin);
        copy(&folder, &fork);
        world.steps(&fork, &[twin]);
        fork
    });
    let (ann, barrier) = (world.device("ann"), Barrier::new(forks.len()));
    std::thread::scope(|scope| {
        for fork in &forks {
            scope.spawn(|| {
                barrier.wait();
                ann.step(fork, None, &mut Person::default(), START)
            });
        }
    });
    assert_eq!(forks.iter().filter(|fork| fork.join("2-sign-ann.json").exists()).count(), 1);
}

#[test]
fn nonces_are_gone_before_the_share_is_written() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    world.steps(&folder, &PAIR);
    fs::create_dir(folder.join("2-sign-ann.json")).unwrap();
    assert_fails(world.step(&folder, "ann"), "never overwritten");
    assert_eq!(world.device("ann").open_ceremonies().unwrap(), []);
    fs::remove_dir(folder.join("2-sign-ann.json")).unwrap();
    assert!(world.step(&folder, "ann").unwrap().bundle().is_some());
}

#[test]
fn a_restored_state_is_noticed_and_its_nonces_destroyed() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    world.steps(&folder, &PAIR);
    world.copy("ann", "ann.backup");
    world.steps(&folder, &["ann"]);
    assert_fails(world.step(&folder, "ann.backup"), "comes from a backup");
    fs::remove_file(folder.join("2-sign-ann.json")).unwrap();
    assert_fails(world.step(&folder, "ann.backup"), "has destroyed its nonces");
}

#[test]
fn an_absent_signer_is_replaced_by_starting_over() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    world.steps(&folder, &["ann"]);
    let open = world.device("ann").open_ceremonies().unwrap();
    world.device("ann").abandon(&open[0].id).unwrap();
    assert_eq!(world.sign(world.claim(10), &["ann", "cat"]).records().len(), 2);
    world.steps(&folder, &["ben"]);
    assert_fails(world.step(&folder, "ann"), "has destroyed its nonces");
    assert_fails(world.device("ann").abandon("../lock"), "hex digits");
}

#[test]
fn a_request_altered_between_the_rounds_is_not_signed() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    let other = world.start_signing(world.claim(66), &PAIR).unwrap();
    let task = json(&other.join("ceremony.json"))["task"].take();
    let honest = json(&folder.join("ceremony.json"))["task"].take();
    edit(&other.join("ceremony.json"), |charter| {
        charter["task"]["sign"]["request"] = honest["sign"]["request"].clone()
    });
    assert_fails(world.step(&other, "ann"), "drafts are not what its request asks for");

    world.steps(&folder, &["ann"]);
    edit(&folder.join("ceremony.json"), |charter| charter["task"] = task);
    assert_fails(world.step(&folder, "ben"), "ceremony.json is not what ann answered");
    fs::remove_file(folder.join("1-commit-ann.json")).unwrap();
    world.steps(&folder, &["ben"]);
    assert_fails(world.step(&folder, "ann"), "altered after this device agreed");
}

#[test]
fn a_bad_signature_share_names_its_sender() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &ALL).unwrap();
    world.complete(&folder, &ALL);
    let (path, ben) = (folder.join("2-sign-ben.json"), world.secret("ben"));
    let swap = |content: &mut serde_json::Value| {
        content["body"]["sign"]["shares"].as_array_mut().unwrap().reverse()
    };
    cheat(&path, ben.signing_share(), swap);
    let error = Ceremony::open(&folder).unwrap_err().to_string();
    assert!(error.starts_with("ben sent a bad signature share"), "{error}");
    // Someone else's change is not laid at ben's door.
    edit(&path, |message| swap(&mut message["content"]));
    assert_fails(Ceremony::open(&folder), "2-sign-ben.json: it is not signed with ben's share");
    cheat(&path, ben.signing_share(), |content| content["body"]["sign"]["shares"] = json!([]));
    assert_fails(Ceremony::open(&folder), "ben sent a bad file");
}

#[test]
fn a_refusal_or_a_wrong_passphrase_sends_nothing_and_loses_nothing() {
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &PAIR).unwrap();
    for signer in ["ann", "ben", "ann"] {
        let before = Ceremony::open(&folder).unwrap().progress();
        world.person = Person { wary: true, ..Person::default() };
        assert_fails(world.step(&folder, signer), "declined");
        world.person = Person { passphrase: Some("wrong"), ..Person::default() };
        assert_fails(world.step(&folder, signer), "passphrase is wrong");
        world.person = Person::default();
        assert_eq!(Ceremony::open(&folder).unwrap().progress(), before);
        world.steps(&folder, &[signer]);
    }
    assert!(Ceremony::open(&folder).unwrap().bundle().is_some());
}

#[test]
fn a_ceremony_can_wait_for_days_but_not_outlast_its_delegation() {
    let mut world = World::split();
    let [claim, late, recovery] = [world.claim(10), world.claim(11), world.recovery(12)]
        .map(|request| world.start_signing(request, &PAIR).unwrap());
    world.steps(&late, &PAIR);
    world.steps(&claim, &["ann"]);
    world.now += 3 * DAY;
    world.steps(&claim, &["ben"]);
    assert!(world.person.warnings.contains("has 27days left"), "{}", world.person.warnings);
    world.copy("ann", "ann.then");
    assert!(world.step(&claim, "ann.then").unwrap().bundle().is_some());

    world.now += 27 * DAY;
    assert_fails(world.step(&late, "ann"), "ran out");
    assert!(world.complete(&recovery, &PAIR).bundle().unwrap().has_notice());
    assert!(world.person.warnings.contains("a claim must follow"));
}

#[test]
fn a_cutover_that_passed_during_the_wait_is_pointed_out() {
    let mut world = World::split();
    let current = world.sign(world.claim(10), &PAIR).records()[0].clone();
    for cutover in [None, Some((START + HOUR) as i64 / 1000)] {
        world.now = START;
        let action = Action::Rotate { terms: Terms::default(), cutover };
        let folder = world
            .start_signing(world.request(action, world.offer(11, Some(&current))), &PAIR)
            .unwrap();
        world.steps(&folder, &["ann"]);
        assert_eq!(world.person.warnings, "");
        world.now += DAY;
        world.steps(&folder, &["ben"]);
        assert!(world.person.warnings.contains("cutover time has passed"));
    }
}

#[test]
fn whoever_starts_a_ceremony_cannot_date_it_ahead() {
    let mut world = World::split();
    for (request, allowed) in [(world.claim(10), 300_000), (world.recovery(10), HOUR)] {
        world.now = START + allowed + 1;
        let folder = world.start_signing(request, &PAIR).unwrap();
        world.now = START;
        assert_fails(world.step(&folder, "ben"), "ahead of this machine's clock");
        world.now += 1;
        world.steps(&folder, &["ben"]);
    }
}

#[test]
fn a_signer_goes_by_its_own_records_in_both_rounds() {
    let mut world = World::split();
    let stale = world.start_signing(world.recovery(11), &PAIR).unwrap();
    world.steps(&stale, &["ann"]);
    world.now += 2 * HOUR;
    let later = world.sign(world.claim(10), &["ben", "cat"]);
    assert_fails(world.step(&stale, "ben"), "such as a later serial");

    world.now += HOUR;
    let folder = world.start_signing(world.claim(12), &["ben", "ann"]).unwrap();
    world.steps(&folder, &["ben", "ann"]);
    let revoke = Action::Revoke { keys: vec![key(12).did()], retire_at: None, reason: "".into() };
    world.sign(world.request(revoke, None), &["ben", "cat"]);
    assert_fails(world.step(&folder, "ben"), "revoked as compromised");
    let (known, _) = world.device("ann").profile(world.hub).chain();
    assert!(known.records().any(|record| *record == later.records()[0]));
}

#[test]
fn a_recovery_goes_on_when_one_signer_knows_more_old_keys() {
    let mut world = World::split();
    world.sign(world.claim(10), &["ben", "cat"]);
    world.now += HOUR;
    let bundle = world.sign(world.recovery(11), &PAIR);
    assert!(world.person.warnings.contains(&format!("voids {} too", key(10).did())));
    assert!(bundle.has_notice());
}

#[test]
fn a_signer_remembers_a_delegation_whose_bundle_it_never_saw() {
    let mut world = World::split();
    let recovery = world.start_signing(world.recovery(11), &PAIR).unwrap();
    world.now += HOUR + 1000;
    let claim = world.start_signing(world.claim(10), &["ben", "cat"]).unwrap();
    world.steps(&claim, &["cat", "ben"]);
    assert_fails(world.step(&recovery, "ben"), &format!("later delegation to {}", key(10).did()));

    // Starting over works even on a clock that is behind that delegation.
    world.now = START;
    let bundle = world.sign(world.recovery(11), &["ben", "ann"]);
    assert!(bundle.records()[0].statement().serial() > Some(START + HOUR + 1000));
}
