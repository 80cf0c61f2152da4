use std::cell::Cell;

use curve25519_dalek::constants::{ED25519_BASEPOINT_POINT, EIGHT_TORSION};
use ed25519_dalek::{Signature, VerifyingKey};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::*;

fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(25519),
        failure_persistence: None,
        ..Config::default()
    })
}

/// Random scalars, and those that repeat a byte or lie at the ends of the range or of a half.
fn scalars() -> impl Strategy<Value = Scalar> {
    let extreme = |byte: u8| {
        let mut bytes = [byte; 32];
        bytes[31] &= 0x0f;
        Scalar::from_bytes_mod_order(bytes)
    };
    prop_oneof![
        6 => any::<[u8; 32]>().prop_map(Scalar::from_bytes_mod_order),
        1 => any::<u8>().prop_map(extreme),
        1 => (0..3u8).prop_map(Scalar::from),
        1 => (0..3u8).prop_map(|small| Scalar::from(u128::MAX) + Scalar::from(small)),
        1 => (0..3u8).prop_map(|small| -Scalar::from(small)),
    ]
}

/// Little-endian, dropping the last carry.
fn add_bytes(one: [u8; 32], other: [u8; 32]) -> [u8; 32] {
    let mut carry = false;
    std::array::from_fn(|index| {
        let sum;
        (sum, carry) = one[index].carrying_add(other[index], carry);
        sum
    })
}

/// The point's canonical encoding, that with the other sign bit, or that with y + p where it fits.
fn encode(point: EdwardsPoint, spelling: u8) -> [u8; 32] {
    let mut bytes = point.compress().to_bytes();
    let mut field_prime = [0xff; 32];
    (field_prime[0], field_prime[31]) = (0xed, 0x7f);
    match spelling {
        0 => bytes[31] ^= 0x80,
        1 if bytes[0] < 19 && bytes[1..31] == [0; 30] => bytes = add_bytes(bytes, field_prime),
        _ => {}
    }
    bytes
}

fn verifies_alone(key: &[u8; 32], message: &[u8], signature: &[u8; 64]) -> bool {
    PublicKey::new(&Did::from_bytes(*key)).is_some_and(|key| {
        verify_each(&[Check { key: &key, table: None, message, signature }]) == [true]
    })
}

#[test]
fn tables_multiply_as_dalek_does_on_points_of_every_order() {
    for torsion in EIGHT_TORSION {
        let point = ED25519_BASEPOINT_POINT * Scalar::from(7u8) + torsion;
        let key = PublicKey::new(&Did::from_bytes(point.compress().to_bytes())).unwrap();
        let tables = [KeyTable::halves(&key), KeyTable::comb(&key)];
        let check = |(s, k)| {
            let products = tables.each_ref().map(|table| table.combine(&s, &k));
            assert_eq!(products, [EdwardsPoint::mul_base(&s) - point * k; 2]);
            Ok(())
        };
        runner(250).run(&(scalars(), scalars()), check).unwrap();
    }
}

#[test]
fn every_r_of_small_order_is_refused_though_the_equation_holds() {
    let secret = Scalar::from(7u8);
    let point = EdwardsPoint::mul_base(&secret) + EIGHT_TORSION[1];
    let key = point.compress().to_bytes();
    for r in EIGHT_TORSION {
        let signed = (0..=u8::MAX).find_map(|byte| {
            let hash = Sha512::digest([r.compress().as_bytes(), &key[..], &[byte]].concat());
            let k = Scalar::from_bytes_mod_order_wide(&hash.into());
            let signature = Signature::from_components(r.compress().0, (k * secret).to_bytes());
            let holds = EdwardsPoint::mul_base(&(k * secret)) - point * k == r;
            holds.then(|| (vec![byte], signature.to_bytes()))
        });
        assert_eq!(Did::from_bytes(key).verifies_fast(&[signed.unwrap()]), [[false]; 3]);
    }
}

#[test]
fn the_fast_check_agrees_with_verify_strict() {
    let torsion = || prop_oneof![Just(0), 0..8usize];
    let signatures = (scalars(), torsion(), 0..8u8, 0..8u8, any::<Vec<u8>>(), 0..2048usize);
    let keys = (scalars(), torsion(), 0..16u8, proptest::collection::vec(signatures, 32));
    let [accepted, accepted_mixed, refused, small_r] = [(); 4].map(|()| Cell::new(0));
    let group_order = add_bytes((-Scalar::ONE).to_bytes(), Scalar::ONE.to_bytes());

    let check = |(secret, key_torsion, key_spelling, signatures): (Scalar, usize, u8, Vec<_>)| {
        let key =
            encode(EdwardsPoint::mul_base(&secret) + EIGHT_TORSION[key_torsion], key_spelling);
        let (mut signed, mut kinds) = (Vec::new(), Vec::new());
        for (nonce, r_torsion, r_spelling, s_spelling, message, flipped_bit) in signatures {
            let (message, flipped_bit): (Vec<u8>, usize) = (message, flipped_bit);
            let r = encode(EdwardsPoint::mul_base(&nonce) + EIGHT_TORSION[r_torsion], r_spelling);
            let hash = Sha512::digest([&r[..], &key, &message].concat());
            let s = (nonce + Scalar::from_bytes_mod_order_wide(&hash.into()) * secret).to_bytes();
            let s = if s_spelling == 0 { add_bytes(s, group_order) } else { s };
            let mut signature = Signature::from_components(r, s).to_bytes();
            if let Some(byte) = signature.get_mut(flipped_bit / 8) {
                *byte ^= 1 << (flipped_bit % 8);
            }
            signed.push((message, signature));
            kinds.push((nonce, r_torsion));
        }

        // Together, so that good and bad signatures share an inversion.
        let [verdicts, by_halves, by_comb] = Did::from_bytes(key).verifies_fast(&signed);
        assert_eq!([&by_halves, &by_comb], [&verdicts; 2]);
        assert_eq!(verdicts.len(), signed.len());
        for ((fast, (message, signature)), (nonce, r_torsion)) in
            verdicts.into_iter().zip(signed).zip(kinds)
        {
            let strict = VerifyingKey::from_bytes(&key)
                .and_then(|key| key.verify_strict(&message, &Signature::from_bytes(&signature)));
            assert_eq!(fast, strict.is_ok(), "key {key:02x?}, signature {signature:02x?}");
            assert_eq!(verifies_alone(&key, &message, &signature), fast);
            let count = match (fast, key_torsion + r_torsion) {
                (true, 0) => &accepted,
                (true, _) => &accepted_mixed,
                (false, _) if nonce == Scalar::ZERO => &small_r,
                (false, _) => &refused,
            };
            count.update(|count| count + 1);
        }
        Ok(())
    };
    runner(300).run(&keys, check).unwrap();
    for count in [accepted, accepted_mixed, refused, small_r] {
        assert!(count.get() > 100, "the cases have become one-sided");
    }
}
