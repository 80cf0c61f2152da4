//! What is worked out once for a key in steady use, so that its checks take fewer doublings.

use curve25519_dalek::scalar::HalfWidthScalar;
use curve25519_dalek::{EdwardsPoint, Scalar};

use super::comb::Combed;
use crate::key::PublicKey;

/// Multiples of the negated key.
pub(crate) enum KeyTable {
    /// Times 1 and times 2^128, for the two halves of a scalar. dalek's back end multiplies.
    Halves(Box<[EdwardsPoint; 2]>),
    /// Thousands, which dalek can only add without vector instructions.
    Comb(Combed),
}

impl KeyTable {
    pub(crate) fn halves(key: &PublicKey) -> Self {
        let low = -key.to_edwards();
        let shift = Scalar::from(u128::MAX) + Scalar::ONE;
        let high = EdwardsPoint::vartime_double_scalar_mul_basepoint(&shift, &low, &Scalar::ZERO);
        Self::Halves(Box::new([low, high]))
    }

    pub(crate) fn comb(key: &PublicKey) -> Self {
        Self::Comb(Combed::new(-key.to_edwards()))
    }

    /// `s` times the base point, less `k` times the key. `k` counts as an integer, which matters
    /// if the key is of mixed order.
    pub(super) fn combine(&self, s: &Scalar, k: &Scalar) -> EdwardsPoint {
        match self {
            Self::Halves(points) => {
                let (halves, [low, high]) = (k.as_bytes().as_chunks().0, &**points);
                let [k_low, k_high] = [halves[0], halves[1]].map(HalfWidthScalar::from_bytes);
                EdwardsPoint::vartime_triple_scalar_mul_basepoint(&k_low, low, &k_high, high, s)
            }
            Self::Comb(comb) => comb.combine(s, k),
        }
    }
}
