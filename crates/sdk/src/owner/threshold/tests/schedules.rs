use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use frost_ed25519::round2::SignatureShare;
use hubkey_core::{Chain, Record, Schedule};
use serde_json::{Value, json};

use super::fixture::*;
use crate::owner::threshold::parcel::{self, Route};
use crate::owner::threshold::{Ceremony, Proposal, Round, schedule, signing};
use crate::owner::{Action, Bundle, Error, Request, Terms, seconds};

const PAIR: [&str; 2] = ["ann", "ben"];
/// Of a schedule of five days.
const FUTURE_ENTRIES: usize = 12;

fn scheduled(request: Request) -> Request {
    let witness = "https://witness.example".parse().unwrap();
    request.with_witnesses(&[witness]).with_schedule(5 * DAY / 1000)
}

fn finish(world: &mut World, folder: &Path, device: &str) -> Result<Option<Bundle>, Error> {
    world.device(device).finish(&Ceremony::open(folder)?, &mut world.person)
}

/// The schedule of a bundle, read back from its file, which checks every entry.
fn schedule_of(bundle: &Bundle) -> Schedule {
    let text = bundle.to_schedule_json().unwrap().unwrap();
    let wire =
        hubkey_proto::json::from_value(&serde_json::from_str::<Value>(&text).unwrap()["schedule"]);
    Schedule::verify_last(&wire.unwrap()).unwrap().checked().unwrap()
}

fn finishing_key(world: &World, ceremony: &Ceremony) -> String {
    let entry = world.device("ann").journal().get(ceremony.id()).unwrap().unwrap();
    entry.finishing_key.unwrap().unlock(&vault()).unwrap().to_string()
}

fn body(folder: &Path, file: &str, round: &str) -> Value {
    json(&folder.join(file))["content"]["body"][round].take()
}

#[test]
fn a_schedule_is_two_rounds_that_may_take_days() {
    let mut world = World::split();
    let request = scheduled(world.claim(10));
    let whole = request.plan(&Chain::new(world.hub), world.now);
    let whole = schedule_of(&whole.unwrap().sign(&key(1)).unwrap());
    let folder = world.start_signing(request, &PAIR).unwrap();
    world.steps(&folder, &["ann", "ann"]);
    assert_eq!((world.person.drafts.len(), world.person.warnings.as_str()), (2, ""));

    world.now += 2 * DAY;
    world.steps(&folder, &["ben", "ben"]);
    for warning in ["the schedule has 3days left", "ann alone gets"] {
        assert!(world.person.warnings.contains(warning), "{}", world.person.warnings);
    }
    assert!(finish(&mut world, &folder, "ann").unwrap().is_none());
    world.now += DAY;
    let ceremony = world.complete(&folder, &ALL);
    assert_eq!((ceremony.progress().len(), ceremony.finisher()), (2, Some("ann")));
    assert!(ceremony.bundle().unwrap().to_schedule_json().unwrap().is_none());

    fs::remove_file(folder.join("2-sign-ben.json")).unwrap();
    world.steps(&folder, &["ben"]);
    let shared = schedule_of(&finish(&mut world, &folder, "ann").unwrap().unwrap());
    let due = |schedule: &Schedule| schedule.entry_at(seconds(world.now)).unwrap().unwrap().id();
    assert_eq!(
        (shared.start(), shared.last(), due(&shared)),
        (whole.start(), whole.last(), due(&whole))
    );
    for other in ["ben", "cat"] {
        assert!(finish(&mut world, &folder, other).unwrap().is_none());
    }
}

#[test]
fn a_schedule_that_ran_out_stops_all_but_a_recovery() {
    let mut world = World::split();
    let [claim, recovery] = [world.claim(10), world.recovery(11)]
        .map(|request| world.start_signing(scheduled(request), &PAIR).unwrap());
    world.now += 5 * DAY;
    assert_fails(world.step(&claim, "ben"), "the schedule ran out");
    assert!(world.complete(&recovery, &PAIR).bundle().unwrap().has_notice());
}

#[test]
fn the_terms_go_forward_and_leaving_them_takes_no_new_field() {
    let mut world = World::split();
    let first = world.sign(scheduled(world.claim(10)), &PAIR).records()[0].clone();
    world.now += DAY;
    let rotation = |world: &World, current: &Record| {
        let action = Action::Rotate { terms: Terms::default(), cutover: None };
        world.request(action, world.offer(11, Some(current)))
    };
    let carried = world.start_signing(rotation(&world, &first), &["ben", "cat"]).unwrap();
    assert_eq!(Ceremony::open(&carried).unwrap().finisher(), Some("ben"));

    let plain =
        world.start_signing(rotation(&world, &first).without_schedule(None), &PAIR).unwrap();
    let bundle = world.complete(&plain, &PAIR).bundle().unwrap().clone();
    assert!(bundle.delegations().all(|it| !it.privileges.concat().contains("schedule")));
    let fields = |value: &Value| value.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let task = json(&plain.join("ceremony.json"))["task"]["sign"].take();
    assert_eq!(fields(&task), ["group", "signers", "request", "drafts"]);
    assert_eq!(fields(&task["request"]), ["signer", "createdAt", "action", "offer", "records"]);
    assert_eq!(fields(&body(&plain, "1-commit-ann.json", "commit")), ["commitments"]);
    assert_eq!(fields(&body(&plain, "2-sign-ann.json", "sign")), ["shares"]);
}

#[test]
fn a_starter_who_does_not_sign_still_finishes() {
    let mut world = World::split();
    let (request, signers) = (Box::new(scheduled(world.claim(10))), names(&["ben", "cat"]));
    let proposal = Proposal::Sign { request, signers, claims: vec![] };
    let folder = world.start("ann", proposal).unwrap();
    world.steps(&folder, &["ben", "cat", "ben"]);
    assert_eq!(Ceremony::open(&folder).unwrap().waiting().unwrap().missing, ["ann"]);
    world.steps(&folder, &["ann", "ben", "cat"]);
    schedule_of(&finish(&mut world, &folder, "ann").unwrap().unwrap());
    assert!(finish(&mut world, &folder, "ben").unwrap().is_none());
    assert_eq!(world.device("ann").journal().granted(world.hub).unwrap(), []);
}

#[test]
fn whoever_carries_the_folder_cannot_redirect_the_shares() {
    let mut world = World::split();
    let folder = world.start_signing(scheduled(world.claim(10)), &PAIR).unwrap();
    world.steps(&folder, &["ann"]);
    let altered = |name: &str| {
        copy(&folder, &world.home(name));
        world.home(name)
    };
    let [swapped, renamed, dropped] = ["swapped", "renamed", "dropped"].map(altered);
    let swap = |content: &mut Value| {
        content["body"]["commit"]["recipient"] = parcel::generate_key().1.into();
    };
    edit(&swapped.join("1-commit-ann.json"), |message| swap(&mut message["content"]));
    assert_fails(world.step(&swapped, "ben"), "not signed with ann's share");
    cheat(&swapped.join("1-commit-ann.json"), world.secret("cat").signing_share(), swap);
    assert_fails(world.step(&swapped, "ben"), "not signed with ann's share");

    let name = |folder: &Path, finisher: Value| {
        edit(&folder.join("ceremony.json"), |it| it["task"]["sign"]["finisher"] = finisher);
    };
    name(&renamed, json!("cat"));
    assert_fails(world.step(&renamed, "ben"), "not what ann answered");
    fs::remove_file(renamed.join("1-commit-ann.json")).unwrap();
    assert_fails(world.step(&renamed, "ann"), "altered after this device agreed");
    world.steps(&renamed, &["ben"]);
    assert!(world.person.warnings.contains("cat alone gets"), "{}", world.person.warnings);

    fs::remove_file(dropped.join("1-commit-ann.json")).unwrap();
    name(&dropped, json!("eve"));
    assert_fails(Ceremony::open(&dropped), "is not one of ann, ben, cat");
    name(&dropped, Value::Null);
    assert_fails(Ceremony::open(&dropped), "it was altered");
}

#[test]
fn the_shares_of_future_entries_open_only_with_the_finishers_key() {
    let mut world = World::split();
    let folder = world.start_signing(scheduled(world.claim(10)), &PAIR).unwrap();
    let ceremony = &world.complete(&folder, &ALL);
    let identity = finishing_key(&world, ceremony);
    let route = |from| Route { ceremony, round: Round::Sign, from, to: "ann" };
    let open = |from, identity: &str| route(from).open(identity, |bytes| Some(bytes.to_vec()));
    assert_fails(open("ben", &parcel::generate_key().0), "parcel");
    let shares = PAIR.map(|from| open(from, &identity).unwrap());
    assert_eq!(shares[0].len(), FUTURE_ENTRIES * 32);

    // These are the very shares, and each of the two is needed.
    let charter = &ceremony.charter;
    let package = &schedule::packages(ceremony).unwrap()[0];
    let aggregate = |both: [&[u8]; 2]| {
        let named = PAIR.iter().zip(both).map(|(name, share)| {
            (charter.identifier(name).unwrap(), SignatureShare::deserialize(&share[..32]).unwrap())
        });
        signing::aggregate(charter, charter.group().unwrap(), package, &BTreeMap::from_iter(named))
    };
    aggregate([&shares[0], &shares[1]]).unwrap();
    assert_fails(aggregate([&shares[0], &[0; 32]]), "ben sent a bad");

    let mut places = ALL.map(|device| world.home(device).join("ceremonies")).to_vec();
    places.push(folder.clone());
    let files = places.iter().flat_map(|place| fs::read_dir(place).unwrap());
    let text: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let words = text.split('"').flat_map(|it| [STANDARD.decode(it).ok(), hex::decode(it).ok()]);
    let decoded = words.flatten().collect::<Vec<_>>().concat();
    let shows = |secret: &[u8]| decoded.windows(secret.len()).any(|window| window == secret);
    let public = body(&folder, "2-sign-ben.json", "sign")["shares"][0]["share"].take();
    assert!(shows(&hex::decode(public.as_str().unwrap()).unwrap()), "the search is blind");
    assert!(!shares.concat().chunks(32).any(shows));
    assert!(!text.contains(&identity) && !shows(identity.as_bytes()));
}

#[test]
fn the_finishers_key_takes_the_passphrase_and_lasts_until_delivery() {
    let mut world = World::split();
    let [one, two] = [10, 11].map(|seed| {
        let folder = world.start_signing(scheduled(world.claim(seed)), &PAIR).unwrap();
        world.complete(&folder, &PAIR);
        folder
    });
    world.person.passphrase = Some("wrong");
    assert_fails(finish(&mut world, &one, "ann"), "passphrase is wrong");
    world.person.passphrase = None;
    let ann = world.device("ann");
    assert_fails(ann.change_passphrase(world.hub, "correct horse", "new"), "ceremony is open");
    assert_eq!(world.device("ben").open_ceremonies().unwrap(), []);

    let delivered = schedule_of(&finish(&mut world, &one, "ann").unwrap().unwrap());
    ann.forget_schedule(delivered.last()).unwrap();
    assert!(finish(&mut world, &one, "ann").unwrap().is_none());
    assert!(finish(&mut world, &two, "ann").unwrap().is_some());
    ann.abandon(&ann.open_ceremonies().unwrap()[0].id).unwrap();
    assert!(finish(&mut world, &two, "ann").unwrap().is_none());
    assert_eq!(ann.open_ceremonies().unwrap(), []);
}

#[test]
fn a_cheater_is_named_for_a_future_entry_too() {
    let mut world = World::split();
    let folder = world.start_signing(scheduled(world.claim(10)), &ALL).unwrap();
    let ceremony = &world.complete(&folder, &ALL);
    let route = Route { ceremony, round: Round::Sign, from: "ben", to: "ann" };
    let honest = route.open(&finishing_key(&world, ceremony), |it| Some(it.to_vec())).unwrap();
    let mut wrong = honest.clone();
    wrong[7 * 32] ^= 1;
    let recipient = body(&folder, "1-commit-ann.json", "commit")["recipient"].take();
    let seal = |shares: &[u8]| json!(route.seal(recipient.as_str().unwrap(), shares).unwrap());
    for (parcel, fault) in [
        (seal(&wrong), "signature share"),
        (seal(&honest[32..]), "file"),
        (seal(&honest[1..]), "parcel to ann"),
        (body(&folder, "2-sign-cat.json", "sign")["parcel"].take(), "parcel to ann"),
        (Value::Null, "file"),
    ] {
        cheat(&folder.join("2-sign-ben.json"), world.secret("ben").signing_share(), |content| {
            content["body"]["sign"]["parcel"] = parcel;
        });
        assert_fails(finish(&mut world, &folder, "ann"), &format!("ben sent a bad {fault}"));
    }

    let folder = world.start_signing(scheduled(world.claim(11)), &PAIR).unwrap();
    world.steps(&folder, &["ann"]);
    for (future, fault) in [(vec![], "file"), (vec![0; 64 * FUTURE_ENTRIES], "commitment")] {
        let fork = world.home(fault);
        copy(&folder, &fork);
        world.copy("ben", &format!("ben.{fault}"));
        cheat(&fork.join("1-commit-ann.json"), world.secret("ann").signing_share(), |content| {
            content["body"]["commit"]["future"] = STANDARD.encode(future).into();
        });
        assert_fails(
            world.step(&fork, &format!("ben.{fault}")),
            &format!("ann sent a bad {fault}"),
        );
    }
}

#[test]
fn each_entry_has_nonces_of_its_own_that_serve_once() {
    let mut world = World::split();
    let folder = world.start_signing(scheduled(world.claim(10)), &PAIR).unwrap();
    let fork = world.home("fork");
    world.copy("ben", "ben.twin");
    world.steps(&folder, &["ann"]);
    copy(&folder, &fork);
    world.steps(&folder, &["ben"]);
    world.steps(&fork, &["ben.twin"]);
    let packed = body(&folder, "1-commit-ann.json", "commit")["future"].take();
    let points = STANDARD.decode(packed.as_str().unwrap()).unwrap();
    assert_eq!(BTreeSet::from_iter(points.chunks(32)).len(), 2 * FUTURE_ENTRIES);

    // The step breaks off after the nonces are gone, and before its file is in the folder.
    fs::create_dir(folder.join("2-sign-ann.json")).unwrap();
    assert_fails(world.step(&folder, "ann"), "never overwritten");
    let id = json(&folder.join("ceremony.json"))["id"].take();
    let entry = world.device("ann").journal().get(id.as_str().unwrap()).unwrap().unwrap();
    assert!(entry.secrets.is_none() && entry.signed.len() == 2);
    assert_fails(world.step(&fork, "ann"), "never signs twice");
    fs::remove_dir(folder.join("2-sign-ann.json")).unwrap();
    world.steps(&folder, &["ann"]);
    schedule_of(&finish(&mut world, &folder, "ann").unwrap().unwrap());
}

#[test]
fn only_a_device_that_has_signed_refuses_a_second_schedule_for_the_key() {
    let mut world = World::split();
    let stalled = world.start_signing(scheduled(world.claim(10)), &PAIR).unwrap();
    world.steps(&stalled, &["ann"]);
    world.now += DAY;
    let second = world.start_signing(scheduled(world.claim(10)), &["ann", "cat"]).unwrap();
    world.steps(&second, &["ann", "cat"]);
    world.now += DAY;
    assert_fails(
        world.start_signing(scheduled(world.claim(10)), &["cat", "ben"]),
        "never has another",
    );
    world.steps(&second, &["cat", "ann", "ann"]);
    world.steps(&stalled, &["ben"]);
    assert_fails(world.step(&stalled, "ann"), "never has another");

    // A recovery that is started over voids its first try.
    let broken_off = world.start_signing(scheduled(world.recovery(11)), &PAIR).unwrap();
    world.steps(&broken_off, &PAIR);
    world.now += 2 * HOUR;
    let again = world.start_signing(scheduled(world.recovery(11)), &["ben", "cat"]).unwrap();
    world.complete(&again, &["ben", "cat"]);
    schedule_of(&finish(&mut world, &again, "ben").unwrap().unwrap());
}
