//! A faster signature check for keys in steady use, from tables of their multiples.
//!
//! It gives the answers of dalek's `verify_strict`, which tests and a fuzz target hold it to, and uses
//! only dalek's public point and scalar operations. Every input is public, so it need not run
//! in constant time.

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest, Sha512};

use crate::Did;
use crate::key::PublicKey;

/// 640 KiB, shared by all keys.
static BASE: LazyLock<Multiples<8>> = LazyLock::new(|| Multiples::of(ED25519_BASEPOINT_POINT));

/// 215 KiB, made in the time of about ten checks.
pub(crate) struct KeyTable {
    key: [u8; 32],
    negated: Multiples<6>,
}

impl KeyTable {
    pub(crate) fn new(key: &PublicKey) -> Self {
        Self { key: key.to_bytes(), negated: Multiples::of(-key.to_edwards()) }
    }

    /// The point that R must be. `None` if the signature is bad whatever its R.
    fn expected(&self, message: &[u8], signature: &[u8; 64]) -> Option<EdwardsPoint> {
        let ([r, s], []) = signature.as_chunks::<32>() else { return None };
        let s = Scalar::from_canonical_bytes(*s).into_option()?;
        let hash = Sha512::new().chain_update(r).chain_update(self.key).chain_update(message);
        let k = Scalar::from_bytes_mod_order_wide(&hash.finalize().into());
        Some(sum(BASE.terms(&s).chain(self.negated.terms(&k)))).filter(|it| !it.is_small_order())
    }
}

/// A key, a message and a signature.
pub(crate) type Check<'a> = (&'a KeyTable, &'a [u8], &'a [u8; 64]);

/// Checks each signature by its own equation. They share only the field inversion that encodes
/// the points, which is exact.
pub(crate) fn verify_each(checks: &[Check<'_>]) -> Vec<bool> {
    let (mut points, mut places) = (Vec::with_capacity(checks.len()), Vec::new());
    for (place, (table, message, signature)) in checks.iter().enumerate() {
        if let Some(point) = table.expected(message, signature) {
            points.push(point);
            places.push(place);
        }
    }
    let mut verdicts = vec![false; checks.len()];
    if !points.is_empty() {
        for (expected, place) in EdwardsPoint::compress_batch_alloc(&points).iter().zip(places) {
            // Equal bytes mean that R is canonical and is this point, so R need not be decoded.
            verdicts[place] = expected.as_bytes()[..] == checks[place].2[..32];
        }
    }
    verdicts
}

impl Did {
    /// What [`verifies_raw`](Self::verifies_raw) says of each message and signature, found through
    /// a table. For the fuzzer.
    #[doc(hidden)]
    pub fn verifies_by_table(&self, signed: &[(Vec<u8>, [u8; 64])]) -> Vec<bool> {
        let Some(table) = PublicKey::new(self).map(|key| KeyTable::new(&key)) else {
            return vec![false; signed.len()];
        };
        verify_each(&Vec::from_iter(signed.iter().map(|it| (&table, &it.0[..], &it.1))))
    }
}

/// For each window of `WIDTH` bits at position `i`, the points `d * 2^(WIDTH * i) * P` for `d`
/// from 1 to `2^(WIDTH - 1)`. With signed digits, a product then takes one addition a window.
struct Multiples<const WIDTH: usize>(Vec<EdwardsPoint>);

impl<const WIDTH: usize> Multiples<WIDTH> {
    const PER_WINDOW: usize = 1 << (WIDTH - 1);
    /// A reduced scalar has 253 bits, and the signed digits can carry into one more.
    const WINDOWS: usize = 254_usize.div_ceil(WIDTH);

    fn of(mut unit: EdwardsPoint) -> Self {
        let mut points = Vec::with_capacity(Self::WINDOWS * Self::PER_WINDOW);
        for _ in 0..Self::WINDOWS {
            let mut multiple = EdwardsPoint::identity();
            for _ in 0..Self::PER_WINDOW {
                multiple += unit;
                points.push(multiple);
            }
            unit = multiple + multiple;
        }
        Self(points)
    }

    /// Points that add up to `scalar * P`, with the scalar as an integer, which matters if P is
    /// of mixed order.
    fn terms(&self, scalar: &Scalar) -> impl Iterator<Item = Term> {
        let byte = |index: usize| scalar.as_bytes().get(index).map_or(0, |byte| usize::from(*byte));
        let mut carry = false;
        self.0.chunks_exact(Self::PER_WINDOW).enumerate().filter_map(move |(window, points)| {
            let (index, shift) = (window * WIDTH / 8, window * WIDTH % 8);
            let bits = ((byte(index + 1) << 8 | byte(index)) >> shift) & ((1 << WIDTH) - 1);
            let digit = bits + usize::from(carry);
            carry = digit > Self::PER_WINDOW;
            let magnitude = if carry { (1 << WIDTH) - digit } else { digit };
            Some(Term { point: points[magnitude.checked_sub(1)?], negative: carry })
        })
    }
}

struct Term {
    point: EdwardsPoint,
    negative: bool,
}

fn sum(terms: impl Iterator<Item = Term>) -> EdwardsPoint {
    // Fetched all at once, the points' cache misses overlap.
    let mut fetched = Vec::with_capacity(Multiples::<8>::WINDOWS + Multiples::<6>::WINDOWS);
    fetched.extend(terms);
    fetched.iter().fold(
        EdwardsPoint::identity(),
        |sum, Term { point, negative }| {
            if *negative { sum - point } else { sum + point }
        },
    )
}

#[cfg(test)]
mod tests;
