//! Tables of a key's multiples, with which a product takes only additions.

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{EdwardsPoint, Scalar};

use crate::key::PublicKey;

/// 640 KiB, shared by all keys.
pub(super) static BASE: LazyLock<Multiples<8>> =
    LazyLock::new(|| Multiples::of(ED25519_BASEPOINT_POINT));

/// 215 KiB, made in the time of about ten checks.
pub(crate) struct KeyTable {
    negated: Multiples<6>,
}

impl KeyTable {
    pub(crate) fn new(key: &PublicKey) -> Self {
        Self { negated: Multiples::of(-key.to_edwards()) }
    }

    /// `s` times the base point, less `k` times the key.
    pub(super) fn combine(&self, s: &Scalar, k: &Scalar) -> EdwardsPoint {
        sum(BASE.terms(s).chain(self.negated.terms(k)))
    }
}

/// For each window of `WIDTH` bits at position `i`, the points `d * 2^(WIDTH * i) * P` for `d`
/// from 1 to `2^(WIDTH - 1)`. With signed digits, a product then takes one addition a window.
pub(super) struct Multiples<const WIDTH: usize>(Vec<EdwardsPoint>);

impl<const WIDTH: usize> Multiples<WIDTH> {
    const PER_WINDOW: usize = 1 << (WIDTH - 1);
    /// A reduced scalar has 253 bits, and the signed digits can carry into one more.
    const WINDOWS: usize = 254_usize.div_ceil(WIDTH);

    pub(super) fn of(mut unit: EdwardsPoint) -> Self {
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
    pub(super) fn terms(&self, scalar: &Scalar) -> impl Iterator<Item = Term> {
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

pub(super) struct Term {
    point: EdwardsPoint,
    negative: bool,
}

pub(super) fn sum(terms: impl Iterator<Item = Term>) -> EdwardsPoint {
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
