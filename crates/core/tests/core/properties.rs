//! Seeded property tests.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::*;
use hubkey_proto::v1::{Envelope, Proof, VerifyRequest};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, subsequence};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use prost::Message;

use crate::fixture::*;
use crate::world::{World, request};

fn check<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        property(value);
        Ok(())
    });
    outcome.unwrap();
}

fn records(hub: &Hub, passport: &SecretKey) -> Vec<Record> {
    let claim = hub.confirmed(passport);
    vec![
        hub.delegation(SERIAL),
        hub.delegation(SERIAL + 1),
        hub.revocation(RevocationKind::Retired, NOW + 10),
        hub.revocation(RevocationKind::Retired, NOW + 20),
        hub.revocation(RevocationKind::Compromised, NOW + 30),
        hub.notice(SERIAL - 1),
        hub.notice(SERIAL),
        hub.asserted(passport),
        withdrawal(passport, &claim),
        withdrawal(&hub.owner, &claim),
        withdrawal(&key(9), &claim),
        Hub::new(8).notice(SERIAL),
        claim,
    ]
}

#[test]
fn verdicts_ignore_the_order_and_duplication_of_records() {
    let (hub, passport) = (Hub::new(1), key(2));
    let all = records(&hub, &passport);
    let requests =
        [(0, true), (0, false), (10, false), (20, false)].map(|(later, owned)| VerifyRequest {
            received_at: NOW + later,
            owner_passport: if owned { passport.did().to_string() } else { String::new() },
            ..request(hub.proof(0))
        });
    let deliveries = subsequence(Vec::from_iter(0..all.len()), 1..8).prop_flat_map(|set| {
        let repeats = vec(proptest::sample::select(set.clone()), 0..8);
        (
            Just(set.clone()),
            repeats.prop_map(move |extra| [extra, set.clone()].concat()).prop_shuffle(),
        )
    });
    let seen = std::cell::RefCell::new(std::collections::BTreeSet::new());
    check(200, deliveries, |(set, delivery)| {
        let [first, second] = [set, delivery].map(|indices| {
            let mut world = World::accepting();
            indices.into_iter().for_each(|index| world.add(&all[index]));
            (requests.clone().map(|request| world.reason(&request)), world.chains)
        });
        assert_eq!(first, second);
        seen.borrow_mut().extend(first.0);
    });
    let wanted = [Reason::Accepted, Reason::KeyRevoked, Reason::OwnershipUnproven];
    assert_eq!(seen.into_inner(), wanted.into());
}

/// Changes, inserts or removes one byte of an envelope's payload or of one of its signatures.
fn alteration() -> impl Strategy<Value = (u8, Index, Index, u8)> {
    (0..6u8, any::<Index>(), any::<Index>(), 1..=255u8)
}

fn alter(envelope: &mut Envelope, (how, which, at, byte): (u8, Index, Index, u8)) {
    let bytes = match how % 2 {
        0 => &mut envelope.payload,
        _ => &mut which.get_mut(&mut envelope.signatures).sig,
    };
    let at = at.index(bytes.len());
    match how / 2 {
        0 => bytes[at] ^= byte,
        1 => bytes.insert(at, byte),
        _ => drop(bytes.remove(at)),
    }
}

#[test]
fn no_altered_proof_is_accepted() {
    let text = Hub::new(1).proof(0);
    let proof = Proof::decode(&*URL_SAFE_NO_PAD.decode(&text[4..]).unwrap()).unwrap();
    // One verifier throughout, so that a remembered delegation would show.
    let world = World::accepting();
    let reason = |proof: &Proof| {
        world.reason(&request(format!("hk1.{}", URL_SAFE_NO_PAD.encode(proof.encode_to_vec()))))
    };
    assert_eq!(reason(&proof), Reason::Accepted);
    check(2000, (any::<bool>(), alteration()), |(in_message, alteration)| {
        let mut proof = proof.clone();
        let envelope = if in_message { &mut proof.message } else { &mut proof.delegation };
        alter(envelope.as_mut().unwrap(), alteration);
        assert!((Reason::Malformed..=Reason::BadMessageSignature).contains(&reason(&proof)));
    });
}

#[test]
fn no_altered_record_is_accepted() {
    let all = records(&Hub::new(1), &key(2));
    for record in &all {
        assert_eq!(Record::verify(&record.to_envelope()).as_ref(), Ok(record));
    }
    check(2000, (any::<Index>(), alteration()), |(which, alteration)| {
        let mut envelope = which.get(&all).to_envelope();
        alter(&mut envelope, alteration);
        assert!(Record::verify(&envelope).is_err());
    });
}

#[test]
fn a_did_has_one_spelling() {
    check(500, (any::<[u8; 32]>(), any::<Index>(), any::<char>()), |(bytes, at, letter)| {
        let did = Did::from_bytes(bytes);
        let mut text = did.to_string();
        assert_eq!(text.parse(), Ok(did));
        text.insert(at.index(text.len() + 1), letter);
        assert!(text.parse::<Did>().is_err(), "{text}");
    });
}
