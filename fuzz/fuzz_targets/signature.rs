//! The faster signature check, with and without a table, against dalek's `verify_strict`.
//!
//! Random bytes are never a valid signature, so the input is a recipe: the target signs, with
//! points of any order, and then spoils what the input says to spoil.
#![no_main]

use curve25519_dalek::constants::EIGHT_TORSION;
use curve25519_dalek::{EdwardsPoint, Scalar};
use ed25519_dalek::{Signature, VerifyingKey};
use hubkey_sdk::Did;
use sha2::{Digest, Sha512};

/// A scalar, and a byte for the torsion and the spelling.
const POINT: usize = 33;
/// R, the way to spoil S, a bit to flip, and a message's length and filling.
const SIGNATURE: usize = POINT + 5;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((key, rest)) = data.split_first_chunk() else { return };
    let (secret, key) = point(key);
    let recipes = rest.as_chunks::<SIGNATURE>().0.iter().take(40);
    let signed = Vec::from_iter(recipes.map(|recipe| sign(secret, &key, recipe)));

    let did = Did::from_bytes(key);
    let [direct, by_halves, by_comb] = did.verifies_fast(&signed);
    assert_eq!([&by_halves, &by_comb], [&direct; 2]);
    assert_eq!(direct.len(), signed.len());
    for ((message, signature), fast) in signed.iter().zip(direct) {
        let strict = VerifyingKey::from_bytes(&key)
            .and_then(|key| key.verify_strict(message, &Signature::from_bytes(signature)));
        assert_eq!(fast, strict.is_ok());
        assert_eq!(fast, did.verifies_raw(message, signature));
    }
});

/// The scalar, and the bytes of its multiple of the base point, plus a point of small order.
fn point(recipe: &[u8; POINT]) -> (Scalar, [u8; 32]) {
    let [bytes @ .., form] = *recipe;
    let scalar = Scalar::from_bytes_mod_order(bytes);
    let point = EdwardsPoint::mul_base(&scalar) + EIGHT_TORSION[usize::from(form % 8)];
    let mut encoded = point.compress().to_bytes();
    let mut field_prime = [0xff; 32];
    (field_prime[0], field_prime[31]) = (0xed, 0x7f);
    match form / 8 {
        1 => encoded[31] ^= 0x80,
        2 => encoded = add(encoded, field_prime),
        3 => encoded = bytes,
        _ => {}
    }
    (scalar, encoded)
}

fn sign(secret: Scalar, key: &[u8; 32], recipe: &[u8; SIGNATURE]) -> (Vec<u8>, [u8; 64]) {
    let [r @ .., spoil, byte, bit, length, filling] = *recipe;
    let ((nonce, r), message) = (point(&r), vec![filling; length.into()]);
    let hash = Sha512::digest([&r[..], key, &message].concat());
    let mut s = (nonce + Scalar::from_bytes_mod_order_wide(&hash.into()) * secret).to_bytes();
    if spoil % 8 == 1 {
        s = add(s, add((-Scalar::ONE).to_bytes(), Scalar::ONE.to_bytes()));
    }
    let mut signature = Signature::from_components(r, s).to_bytes();
    if spoil % 8 == 2 {
        signature[usize::from(byte % 64)] ^= 1 << (bit % 8);
    }
    (message, signature)
}

/// Little-endian, dropping the last carry.
fn add(one: [u8; 32], other: [u8; 32]) -> [u8; 32] {
    let mut carry = false;
    std::array::from_fn(|index| {
        let sum;
        (sum, carry) = one[index].carrying_add(other[index], carry);
        sum
    })
}
