use std::fs;
use std::path::{Path, PathBuf};

use frost_ed25519::keys::reconstruct;
use hubkey_core::Did;
use serde_json::Value;

use super::fixture::*;
use crate::owner::threshold::group::did_of;
use crate::owner::threshold::keygen::{Keys, Party};
use crate::owner::threshold::{Ceremony, Proposal, Round};

/// The key that these devices' shares add up to.
fn combined(world: &World, devices: &[&str]) -> Did {
    let shares: Vec<_> = devices.iter().map(|device| world.secret(device)).collect();
    did_of(frost_ed25519::VerifyingKey::from(&reconstruct(&shares).unwrap()).serialize()).unwrap()
}

fn keys(world: &World, folder: &Path, device: &str) -> Keys {
    let entry = world.device(device).journal().get(Ceremony::open(folder).unwrap().id());
    entry.unwrap().unwrap().unlock(&vault()).unwrap().keys.unwrap()
}

/// Has `from` deal, but with a wrong scalar for `to`.
fn deal_wrongly(world: &mut World, folder: &Path, from: &str, to: &str) {
    let keys = keys(world, folder, from);
    let ceremony = &world.step(folder, from).unwrap();
    let party = Party { ceremony, name: from, keys: &keys, share: None };
    let parcel = party.seal_parcel(Round::Deal, to, &[7; 32]).unwrap();
    cheat(&folder.join(format!("2-deal-{from}.json")), &keys.signer, |content| {
        content["body"]["deal"]["parcels"][to] = parcel.into();
    });
}

fn start_repair(world: &mut World) -> PathBuf {
    world
        .start("ann", Proposal::Repair { hub: world.hub, lost: "cat".into(), helpers: vec![] })
        .unwrap()
}

#[test]
fn any_three_of_five_sign_for_a_hub_that_they_created() {
    let (mut world, all) = (World::new(), ["ann", "ben", "cat", "dan", "eve"]);
    let folder = world.start_create(3, &all).unwrap();
    let ceremony = world.complete(&folder, &all);
    assert_eq!(ceremony.group().unwrap().devices().collect::<Vec<_>>(), all);
    for device in all {
        assert_eq!(world.epochs(device), [(1, true)]);
        assert_eq!(world.device(device).open_ceremonies().unwrap(), []);
    }
    assert_fails(world.start_signing(world.claim(10), &["ann", "eve"]), "takes 3");
    let bundle = world.sign(world.claim(10), &["eve", "ben", "dan"]);
    assert_eq!(bundle.delegations().next().unwrap().hub, world.hub);
}

#[test]
fn a_split_keeps_the_did_and_the_key_file_outlasts_the_test() {
    let mut world = World::new();
    let (ann, folder) = (world.device("ann"), world.start_split());
    let profile = ann.profile(world.hub);
    profile.save_key(&key(1), "correct horse", 10).unwrap();
    world.steps(&folder, &ALL);
    world.person.owner = Some(2);
    assert_fails(world.step(&folder, "ann"), &format!("not {}", key(1).did()));
    world.person.owner = None;
    world.steps(&folder, &["ann", "ben"]);
    assert_fails(ann.remove_key(world.hub), "until every share has signed");
    world.steps(&folder, &["cat", "ann"]);
    assert!(profile.has_key());
    ann.remove_key(world.hub).unwrap();
    assert!(!profile.has_key());
    assert_eq!(combined(&world, &["ben", "cat"]), key(1).did());
}

#[test]
fn no_secret_moves_until_the_fingerprint_is_confirmed() {
    let mut world = World::new();
    let folder = world.start_create(2, &ALL).unwrap();
    world.person.wary = true;
    world.steps(&folder, &ALL);
    for device in ALL {
        assert_fails(world.step(&folder, device), "declined");
    }
    assert_eq!(Ceremony::open(&folder).unwrap().waiting().unwrap().missing, ALL);
}

#[test]
fn the_fingerprint_shows_a_key_that_was_swapped_on_the_way() {
    let mut world = World::new();
    let (folder, fork) = (world.start_create(2, &ALL).unwrap(), world.home("fork"));
    world.steps(&folder, &ALL);
    copy(&folder, &fork);
    let words = |world: &World, folder: &Path, device: &str| {
        world.device(device).fingerprint(&Ceremony::open(folder).unwrap())
    };
    let honest = words(&world, &folder, "ann").unwrap().unwrap();
    assert_eq!(words(&world, &folder, "cat").unwrap().unwrap(), honest);
    assert_eq!(words(&world, &folder, "stranger").unwrap(), None);

    // Only the key for encryption differs.
    let recipient = age::pq::Identity::generate().to_public().to_string();
    cheat(&fork.join("1-join-cat.json"), &keys(&world, &folder, "cat").signer, |content| {
        content["body"]["join"]["recipient"] = recipient.into();
    });
    assert_ne!(words(&world, &fork, "ann").unwrap().unwrap(), honest);
    assert_fails(words(&world, &fork, "cat"), "that it did not write");
    world.steps(&folder, &["ann"]);
    assert_fails(world.step(&fork, "ann"), "altered after this device confirmed");
    assert_fails(world.step(&folder, "cat.other"), "does not remember writing");
}

#[test]
fn a_bad_piece_names_its_sender_and_costs_no_share() {
    let mut world = World::new();
    let folders = [world.start_create(2, &ALL).unwrap(), world.start_split()];
    for folder in folders {
        world.steps(&folder, &ALL);
        deal_wrongly(&mut world, &folder, "ann", "cat");
        world.steps(&folder, &["ben"]);
        assert_fails(world.step(&folder, "cat"), "ann sent a bad share");
    }
    let mut world = World::split();
    let folder = world.start_refresh("ann", &[]);
    world.steps(&folder, &ALL);
    deal_wrongly(&mut world, &folder, "ben", "cat");
    world.steps(&folder, &["ann"]);
    assert_fails(world.step(&folder, "cat"), "ben sent a bad share");
    world.steps(&folder, &["ann"]);
    assert_eq!(world.epochs("ann"), [(1, true), (2, false)]);
    assert_eq!(world.sign(world.claim(10), &["ann", "cat"]).records().len(), 2);

    let again = world.start_refresh("cat", &[]);
    assert_fails(world.step(&again, "ann"), "already has a share of epoch 2");
    let again = world.start_refresh("ann", &[]);
    world.complete(&again, &ALL);
    assert_eq!(world.epochs("ann"), [(3, true)]);
}

#[test]
fn a_parcel_serves_only_its_own_sender_and_recipient() {
    let mut world = World::split();
    let folder = start_repair(&mut world);
    world.steps(&folder, &["ann", "ben", "cat.new"]);
    let ben = keys(&world, &folder, "ben");
    world.steps(&folder, &["ann", "ben"]);
    let parcels = json(&folder.join("2-deal-ann.json"))["content"]["body"].take();
    cheat(&folder.join("2-deal-ben.json"), &ben.signer, |content| content["body"] = parcels);
    assert_fails(world.step(&folder, "ann"), "ben sent a bad parcel to ann");
}

#[test]
fn a_refresh_keeps_the_did_and_shuts_out_an_old_share() {
    let mut world = World::split();
    world.copy("ben", "ben.old");
    world.copy("cat", "cat.old");
    let folder = world.start_refresh("ann", &[]);
    world.steps(&folder, &[ALL, ALL].concat());
    world.steps(&folder, &["ann"]);
    // ben has not signed the test yet.
    assert_eq!(world.epochs("ann"), [(1, true), (2, false)]);
    world.steps(&folder, &["ben", "ann"]);
    assert_eq!(world.epochs("ann"), [(2, true)]);
    // cat never saw the end, and signs with its new share all the same.
    assert_eq!(
        world.sign(world.claim(10), &["ann", "cat"]).delegations().next().unwrap().hub,
        key(1).did()
    );

    let mixed = world.start_signing(world.claim(11), &["ann", "cat"]).unwrap();
    assert_fails(
        world.step(&mixed, "cat.old"),
        "share is of epoch 1, and the ceremony uses shares of epoch 2",
    );
    let request = Box::new(world.claim(11));
    let mixed = world
        .start("cat.old", Proposal::Sign { request, signers: names(&ALL), claims: vec![] })
        .unwrap();
    assert_fails(
        world.step(&mixed, "ann"),
        "share is of epoch 2, and the ceremony uses shares of epoch 1",
    );

    assert_eq!(combined(&world, &["ann", "ben"]), world.hub);
    assert_ne!(combined(&world, &["ann", "cat.old"]), world.hub);
    // What no refresh can do.
    assert_eq!(combined(&world, &["ben.old", "cat.old"]), world.hub);
}

#[test]
fn a_refresh_can_drop_a_device() {
    let mut world = World::split();
    let folder = world.start_refresh("ben", &["ann"]);
    assert!(world.complete(&folder, &["ben", "cat"]).summary().contains("DROP ann"));
    assert_fails(world.start_signing(world.claim(10), &["ben", "ann"]), "is not one of ben, cat");
    assert_eq!(world.sign(world.claim(10), &["ben", "cat"]).records().len(), 2);
    let last = Proposal::Refresh { hub: world.hub, without: names(&["cat"]) };
    assert_fails(world.start("ben", last), "takes 2 different devices");
}

#[test]
fn of_two_refreshes_at_once_none_costs_a_share() {
    let mut world = World::split();
    let [one, two] = ["ann", "ben"].map(|on| world.start_refresh(on, &[]));
    for folder in [&one, &two] {
        world.steps(folder, &ALL);
        world.steps(folder, &["ann", "ben"]);
    }
    world.steps(&one, &["cat"]);
    assert_fails(world.step(&two, "cat"), "already has a share of epoch 2");
    world.steps(&two, &["ann"]);
    assert_fails(world.step(&one, "ann"), "already has a share of epoch 2");
    assert_eq!(world.sign(world.claim(10), &["ann", "cat"]).records().len(), 2);
}

#[test]
fn a_repair_gives_a_new_device_the_share_and_the_records() {
    let mut world = World::split();
    world.sign(world.claim(10), &["ann", "ben"]);
    let folder = start_repair(&mut world);
    assert_fails(world.step(&folder, "cat"), "takes no second one");
    world.complete(&folder, &["ann", "ben", "cat.new"]);
    assert!(world.secret("cat.new") == world.secret("cat"));
    assert_eq!(world.device("cat.new").profile(world.hub).chain().0.delegations().len(), 1);
    assert_eq!(world.sign(world.recovery(11), &["ann", "cat.new"]).records().len(), 4);
}

#[test]
fn a_wrongly_repaired_share_is_not_kept() {
    let mut world = World::split();
    let folder = start_repair(&mut world);
    world.steps(&folder, &["ann", "ben", "cat.new", "ann"]);
    deal_wrongly(&mut world, &folder, "ben", "ann");
    world.steps(&folder, &["ann"]);
    assert_fails(world.step(&folder, "cat.new"), "ann or ben sent a bad part");
    assert_eq!(world.shares("cat.new"), []);
}

#[test]
fn no_file_holds_a_share_or_a_nonce_in_the_clear() {
    fn everything(path: &Path) -> String {
        match fs::read_dir(path) {
            Ok(entries) => entries.map(|entry| everything(&entry.unwrap().path())).collect(),
            Err(_) => String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned(),
        }
    }
    let mut world = World::split();
    let folder = world.start_signing(world.claim(10), &ALL).unwrap();
    let id = world.step(&folder, "ann").unwrap().id().to_owned();
    let secrets =
        world.device("ann").journal().get(&id).unwrap().unwrap().unlock(&vault()).unwrap();
    let nonces = serde_json::to_value(&secrets.nonces[0]).unwrap();
    let share = serde_json::to_value(world.secret("ann")).unwrap();
    let all = everything(&world.home(""));
    let is_there = |value: &Value| all.contains(value.as_str().unwrap());
    assert!(is_there(&nonces["commitments"]["hiding"]) && is_there(&share["verifying_share"]));
    assert!(
        ![&nonces["hiding"], &nonces["binding"], &share["signing_share"]].into_iter().any(is_there)
    );
}

#[test]
fn no_ceremony_uses_up_the_epochs() {
    let (mut fresh, mut world) = (World::new(), World::split());
    let (split, refresh) = (fresh.start_split(), world.start_refresh("ann", &[]));
    for (world, folder, task) in [(&mut fresh, split, "split"), (&mut world, refresh, "refresh")] {
        let path = folder.join("ceremony.json");
        edit(&path, |charter| charter["task"][task]["epoch"] = u32::MAX.into());
        assert_fails(world.step(&folder, "ben"), "leaps to epoch 4294967295");
        edit(&path, |charter| charter["task"][task]["epoch"] = 101.into());
        world.steps(&folder, &["ben"]);
    }
}
