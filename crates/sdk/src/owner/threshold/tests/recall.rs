use std::fs;
use std::path::{Path, PathBuf};

use hubkey_core::{Chain, Statement};

use super::fixture::*;
use crate::Address;
use crate::owner::threshold::journal::{Entry, Secrets};
use crate::owner::threshold::{Ceremony, Proposal};
use crate::owner::{Action, Bundle, Terms, seconds};

/// Signs so that the second signer, who commits last, never sees the finished files.
fn sign_unseen(world: &mut World, request: crate::owner::Request, signers: [&str; 2]) -> Bundle {
    let folder = world.start_signing(request, &signers).unwrap();
    world.steps(&folder, &[signers[0], signers[1], signers[0]]);
    Ceremony::open(&folder).unwrap().bundle().unwrap().clone()
}

fn notice_serial(bundle: &Bundle) -> u64 {
    bundle.records()[0].statement().serial().unwrap()
}

fn charter(folder: &Path) -> serde_json::Value {
    json(&folder.join("ceremony.json"))
}

#[test]
fn a_signer_refuses_a_key_that_only_its_journal_shows_to_be_ended() {
    for ending in ["recovery", "paper recovery", "revocation"] {
        let mut world = World::split();
        let claim = world.claim(10);
        let first = sign_unseen(&mut world, claim, ["ann", "ben"]).records()[0].clone();
        world.now += HOUR;
        let mut request = match ending {
            "revocation" => world.request(
                Action::Revoke { keys: vec![key(10).did()], retire_at: None, reason: "".into() },
                None,
            ),
            _ => world.recovery(11),
        };
        request.records.extend((ending == "recovery").then(|| first.clone()));
        sign_unseen(&mut world, request, ["ben", "cat"]);
        assert_eq!(
            world.device("cat").profile(world.hub).chain().0.standing(),
            &Default::default()
        );

        world.now += DAY;
        let terms = Terms::default;
        for request in [
            world.request(
                Action::Rotate { terms: terms(), cutover: None },
                world.offer(12, Some(&first)),
            ),
            world.request(Action::Renew { terms: terms() }, world.offer(10, Some(&first))),
            world.claim(10),
        ] {
            let folder = world.start_signing(request.clone(), &["ann", "cat"]).unwrap();
            world.steps(&folder, &["ann"]);
            assert_fails(world.step(&folder, "cat"), "hubkeyd reset");
            // A whole key on that device is held to the same.
            let mut known = Chain::new(world.hub);
            known.insert(first.clone());
            assert_fails(world.device("cat").plan(&request, &known, world.now), "hubkeyd reset");
        }
    }
}

#[test]
fn a_signer_refuses_the_pin_and_the_serial_that_its_journal_shows_to_be_void() {
    let mut world = World::split();
    let stolen = "old.example".parse::<Address>().unwrap().with_pin([1; 32]).unwrap();
    let at_stolen = |world: &World, seed| {
        let mut request = world.claim(seed);
        request.offer.as_mut().unwrap().endpoint = stolen.clone();
        request
    };
    let first = at_stolen(&world, 10);
    sign_unseen(&mut world, first, ["ann", "ben"]);
    world.now += HOUR;
    let recovery = world.recovery(11);
    sign_unseen(&mut world, recovery, ["ben", "cat"]);

    let soon = world.start_signing(world.claim(12), &["ann", "cat"]).unwrap();
    assert_fails(world.step(&soon, "cat"), "would void this at once");
    world.now += DAY;
    let again = world.start_signing(at_stolen(&world, 13), &["ann", "cat"]).unwrap();
    assert_fails(world.step(&again, "cat"), "old server's TLS pin");
    assert_eq!(world.sign(world.claim(14), &["ann", "cat"]).records().len(), 2);
}

#[test]
fn an_unreadable_journal_stops_a_delegation_but_no_recovery() {
    let mut world = World::split();
    fs::write(world.home("ann/ceremonies").join(format!("{}.json", "0".repeat(32))), "torn")
        .unwrap();
    assert_fails(world.start_signing(world.claim(10), &["ann", "ben"]), "may tell of a revocation");
    assert!(world.sign(world.recovery(10), &["ann", "ben"]).has_notice());
}

#[test]
fn a_second_recovery_works_at_once_and_one_that_was_started_over_costs_no_key() {
    let mut world = World::split();
    let request = world.recovery(10);
    let first = sign_unseen(&mut world, request, ["ann", "ben"]);
    assert_eq!(notice_serial(&first), START + HOUR);
    world.now += 1;
    // ben holds no record of the first, and delegates to the same key again.
    let second = world.sign(world.recovery(10), &["ben", "cat"]);
    assert!(notice_serial(&second) > first.delegations().next().unwrap().serial);
    assert_eq!(second.delegations().next().unwrap().issued_at, seconds(world.now) - 300);

    let current =
        second.records().iter().find(|it| matches!(it.statement(), Statement::Delegation(_)));
    let renewal =
        world.request(Action::Renew { terms: Terms::default() }, world.offer(10, current));
    assert_eq!(world.sign(renewal, &["ben", "cat"]).records().len(), 1);
}

#[test]
fn a_recovery_keeps_the_first_rules_until_every_signer_is_known_to_have_the_second() {
    let mut world = World::new();
    let split = world.start_split();
    world.steps(&split, &ALL);
    // A device of the first release writes no such file.
    fs::remove_file(split.join("about-cat.json")).unwrap();
    world.complete(&split, &ALL);

    let mixed = world.start_signing(world.recovery(10), &["ann", "cat"]).unwrap();
    assert_eq!(charter(&mixed).get("rules"), None);
    let caveats = world.device("ann").caveats(&Ceremony::open(&mixed).unwrap()).unwrap();
    assert!(caveats[0].contains("first release"));
    assert_eq!(notice_serial(world.complete(&mixed, &["ann", "cat"]).bundle().unwrap()), START);

    world.now += DAY;
    let upgraded = world.start_signing(world.recovery(11), &["ann", "cat"]).unwrap();
    assert_eq!(charter(&upgraded)["rules"], "second");
    assert_eq!(
        notice_serial(world.complete(&upgraded, &["ann", "cat"]).bundle().unwrap()),
        world.now + HOUR
    );
    let claim = world.start_signing(world.claim(12), &["ann", "cat"]).unwrap();
    assert_eq!(charter(&claim).get("rules"), None);
}

#[test]
fn a_ceremony_carries_the_witnesses_that_only_its_starter_knows() {
    let mut world = World::split();
    let witness: Address = "w.example".parse().unwrap();
    let claim = world.claim(10).with_witnesses(std::slice::from_ref(&witness));
    sign_unseen(&mut world, claim, ["ann", "ben"]);
    world.now += HOUR;
    let bundle = world.sign(world.recovery(11), &["ann", "cat"]);
    assert!(bundle.delegations().next().unwrap().witnesses().eq([witness.to_string()]));
}

/// A refresh that is complete, and whose end cat has not seen.
fn refresh_without_cats_last_step(world: &mut World) -> PathBuf {
    let refresh = world.start_refresh("ann", &[]);
    world.steps(&refresh, &[ALL, ALL].concat());
    world.steps(&refresh, &["ann", "ben", "ann"]);
    assert_eq!(world.epochs("cat"), [(1, true), (2, false)]);
    refresh
}

#[test]
fn a_device_that_missed_the_last_step_of_a_refresh_takes_it_or_starts_nothing() {
    let mut world = World::split();
    let refresh = refresh_without_cats_last_step(&mut world);
    let is_done =
        |device| world.device(device).is_done_in(&Ceremony::open(&refresh).unwrap()).unwrap();
    assert_eq!(ALL.map(is_done), [true, true, false]);

    let (away, hub) = (world.home("away"), world.hub);
    fs::rename(&refresh, &away).unwrap();
    assert_fails(world.start_signing(world.claim(10), &["cat", "ann"]), "hubkey threshold step");
    assert_fails(world.start("cat", Proposal::Refresh { hub, without: vec![] }), "epoch 2");
    let repair = Proposal::Repair { hub, lost: "ben".into(), helpers: vec![] };
    assert_fails(world.start("cat", repair), "epoch 2");
    let urgent = world.start_signing(world.recovery(10), &["cat", "ann"]).unwrap();
    let caveats = world.device("cat").caveats(&Ceremony::open(&urgent).unwrap()).unwrap();
    assert!(caveats[0].contains("hubkey threshold step"), "{caveats:?}");

    fs::rename(&away, &refresh).unwrap();
    assert_eq!(world.sign(world.claim(10), &["cat", "ann"]).records().len(), 2);
    assert_eq!(world.epochs("cat"), [(2, true)]);
}

#[test]
fn a_device_learns_from_anothers_ceremony_that_a_refresh_has_ended() {
    let mut world = World::split();
    fs::remove_dir_all(refresh_without_cats_last_step(&mut world)).unwrap();
    world.sign(world.claim(10), &["ann", "cat"]);
    world.now += HOUR;
    world.sign(world.recovery(11), &["cat", "ben"]);
    // One device's word costs no share.
    assert_eq!(world.epochs("cat"), [(1, true), (2, false)]);
}

#[test]
fn a_stalled_refresh_whose_folder_is_gone_is_abandoned() {
    let mut world = World::split();
    let refresh = world.start_refresh("ann", &[]);
    world.steps(&refresh, &[ALL, ALL].concat());
    world.steps(&refresh, &["ann"]);
    assert_eq!((world.epochs("ann").len(), world.epochs("ben").len()), (2, 1));
    world.start_signing(world.claim(10), &["ann", "ben"]).unwrap();

    let id = Ceremony::open(&refresh).unwrap().id().to_owned();
    fs::remove_dir_all(refresh).unwrap();
    assert_fails(world.start_signing(world.claim(10), &["ann", "ben"]), &format!("abandon {id}"));
    world.device("ann").abandon(&id).unwrap();
    world.sign(world.claim(10), &["ann", "ben"]);
    assert_eq!(world.epochs("ann").len(), 2);
}

#[test]
fn saved_secrets_that_lack_a_part_are_an_error() {
    let damages: [fn(&mut Secrets); 2] = [|it| it.keys = None, |it| it.nonces.clear()];
    for damage in damages {
        let mut world = World::new();
        let folder = world.start_create(2, &ALL).unwrap();
        world.steps(&folder, &ALL);
        let (ceremony, journal) = (Ceremony::open(&folder).unwrap(), world.device("ann").journal());
        let mut entry = journal.get(ceremony.id()).unwrap().unwrap();
        let mut secrets = entry.unlock(&vault()).unwrap();
        damage(&mut secrets);
        entry.secrets = Entry::new(&ceremony, "ann", &secrets, &vault()).unwrap().secrets;
        journal.lock().unwrap().save(&entry).unwrap();
        assert_fails(world.step(&folder, "ann"), "damaged");
    }
}
