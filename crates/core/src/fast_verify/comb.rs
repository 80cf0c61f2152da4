//! Tables of a point's multiples, with which a product takes few doublings: the fixed-base comb
//! of Lim and Lee (Handbook of Applied Cryptography, algorithm 14.117).

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{EdwardsPoint, Scalar};

/// A comb's teeth are this many bits apart, and a product has as many rounds.
const ROUNDS: usize = 4;

type BaseComb = Comb<13>;
/// 320 KiB, made in the time of about twelve checks.
type KeyComb = Comb<8>;

/// 6.25 MiB, shared by all keys.
static BASE: LazyLock<BaseComb> = LazyLock::new(|| Comb::of(ED25519_BASEPOINT_POINT));

pub(crate) struct Combed(KeyComb);

impl Combed {
    pub(super) fn new(point: EdwardsPoint) -> Self {
        Self(Comb::of(point))
    }

    /// `s` times the base point, plus `k` times this point.
    pub(super) fn combine(&self, s: &Scalar, k: &Scalar) -> EdwardsPoint {
        const PER_ROUND: usize = BaseComb::BLOCKS + KeyComb::BLOCKS;
        let mut places = Vec::with_capacity(ROUNDS * PER_ROUND);
        for round in (0..ROUNDS).rev() {
            places.extend(BASE.terms(s, round).chain(self.0.terms(k, round)));
        }
        // Copied all at once, the points' cache misses overlap.
        let terms = Vec::from_iter(places.into_iter().copied());
        let mut sum = terms[0];
        for (index, term) in terms.iter().enumerate().skip(1) {
            if index % PER_ROUND == 0 {
                sum = sum + sum;
            }
            sum += term;
        }
        sum
    }
}

/// Tooth `i` of a point P is `2^(ROUNDS * i) * P`. For each block of `TEETH` teeth, this holds the
/// sum of every subset, at the index whose bits name the subset.
struct Comb<const TEETH: usize>(Vec<EdwardsPoint>);

impl<const TEETH: usize> Comb<TEETH> {
    const BLOCKS: usize = 256_usize.div_ceil(TEETH * ROUNDS);

    fn of(mut tooth: EdwardsPoint) -> Self {
        let mut sums = Vec::with_capacity(Self::BLOCKS << TEETH);
        for block in 0..Self::BLOCKS {
            sums.push(EdwardsPoint::identity());
            for _ in 0..TEETH {
                for without in block << TEETH..sums.len() {
                    sums.push(sums[without] + tooth);
                }
                (0..ROUNDS).for_each(|_| tooth += tooth);
            }
        }
        Self(sums)
    }

    /// Points that add up to the teeth `i` for which bit `ROUNDS * i + round` of the scalar is set.
    fn terms(&self, scalar: &Scalar, round: usize) -> impl Iterator<Item = &EdwardsPoint> {
        let bit = move |tooth: usize| {
            let position = ROUNDS * tooth + round;
            let byte = scalar.as_bytes().get(position / 8);
            byte.map_or(0, |byte| usize::from(byte >> (position % 8) & 1))
        };
        self.0.chunks_exact(1 << TEETH).enumerate().map(move |(block, sums)| {
            &sums[(0..TEETH).map(|tooth| bit(TEETH * block + tooth) << tooth).sum::<usize>()]
        })
    }
}
