use std::collections::BTreeMap;

use frost_ed25519::keys::{self, IdentifierList, KeyPackage};
use frost_ed25519::{SigningKey, SigningPackage, round1, round2};
use rand_core::{CryptoRng, RngCore, impls};

use super::fixture::{ALL, names};
use crate::owner::tests::{bytes, vectors};
use crate::owner::threshold::charter::{Charter, Task};
use crate::owner::threshold::{Group, signing};

/// Hands out the vector's randomness.
struct Replay(Vec<u8>);

impl CryptoRng for Replay {}

impl RngCore for Replay {
    fn next_u32(&mut self) -> u32 {
        impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        impls::next_u64_via_fill(self)
    }

    fn fill_bytes(&mut self, to: &mut [u8]) {
        to.copy_from_slice(self.0.drain(..to.len()).as_slice());
    }

    fn try_fill_bytes(&mut self, to: &mut [u8]) -> Result<(), rand_core::Error> {
        self.fill_bytes(to);
        Ok(())
    }
}

#[test]
fn the_rfc_9591_vector_passes() {
    let Some(vector) = vectors("frost-ed25519.json") else { return };
    let inputs = &vector["inputs"];
    let task = Task::Create { threshold: 2, devices: names(&ALL) };
    let charter = Charter { id: String::new(), started_at_ms: 0, task, rules: Default::default() };
    let identifier = |of: &serde_json::Value| {
        charter.identifier(ALL[of["identifier"].as_u64().unwrap() as usize - 1]).unwrap()
    };

    // A random scalar is 64 bytes, reduced.
    let mut coefficient =
        Replay([bytes(&inputs["share_polynomial_coefficients"][0]), vec![0; 32]].concat());
    let whole = SigningKey::deserialize(&bytes(&inputs["group_secret_key"])).unwrap();
    let (shares, public) =
        keys::split(&whole, 3, 2, IdentifierList::Default, &mut coefficient).unwrap();
    let group = Group::new(1, &charter.seats(), &public).unwrap();
    assert_eq!(group.hub().as_bytes().as_slice(), bytes(&inputs["group_public_key"]));
    for expected in inputs["participant_shares"].as_array().unwrap() {
        let share = shares[&identifier(expected)].signing_share();
        assert_eq!(share.serialize(), bytes(&expected["participant_share"]));
    }

    let (mut nonces, mut commitments) = (BTreeMap::new(), BTreeMap::new());
    for expected in vector["round_one_outputs"]["outputs"].as_array().unwrap() {
        let pair =
            |end: &str| ["hiding", "binding"].map(|name| bytes(&expected[format!("{name}_{end}")]));
        let (signer, mut random) =
            (identifier(expected), Replay(pair("nonce_randomness").concat()));
        let (secret, public) = round1::commit(shares[&signer].signing_share(), &mut random);
        assert_eq!([secret.hiding().serialize(), secret.binding().serialize()], pair("nonce"));
        let points = [public.hiding(), public.binding()].map(|point| point.serialize().unwrap());
        assert_eq!(points, pair("nonce_commitment"));
        nonces.insert(signer, secret);
        commitments.insert(signer, public);
    }

    let package = SigningPackage::new(commitments, &bytes(&inputs["message"]));
    let mut signed = BTreeMap::new();
    for expected in vector["round_two_outputs"]["outputs"].as_array().unwrap() {
        let signer = identifier(expected);
        let key = KeyPackage::try_from(shares[&signer].clone()).unwrap();
        let share = round2::sign(&package, &nonces[&signer], &key).unwrap();
        assert_eq!(share.serialize(), bytes(&expected["sig_share"]));
        signed.insert(signer, share);
    }
    let signature = signing::aggregate(&charter, &group, &package, &signed).unwrap();
    assert_eq!(signature.as_slice(), bytes(&vector["final_output"]["sig"]));
}
