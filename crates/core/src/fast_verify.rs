//! A faster check of messages' signatures.
//!
//! It gives the answers of dalek's `verify_strict`, which tests and a fuzz target hold it to, and
//! uses only dalek's public point and scalar operations. Every input is public, so it need not
//! run in constant time.

mod comb;
mod table;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use curve25519_dalek::constants::EIGHT_TORSION;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest, Sha512};

pub(crate) use self::table::KeyTable;
use crate::Did;
use crate::key::PublicKey;

/// The canonical encodings of the points of small order. An R in any other encoding equals no
/// expected point's.
static SMALL_ORDER: LazyLock<[[u8; 32]; 8]> =
    LazyLock::new(|| EIGHT_TORSION.map(|point| point.compress().to_bytes()));

/// How an [`Authenticator`](crate::Authenticator) checks messages' signatures.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignatureCheck {
    /// By dalek's `verify_strict` alone.
    Library,
    /// By this module, with dalek's multiplication, and two points for each key in steady use.
    Fast,
    /// The same, but with a large table for each key in steady use.
    FastWithTables,
}

impl Default for SignatureCheck {
    /// With dalek's AVX-512 back end, a large table gains too little to be worth its memory.
    #[allow(unexpected_cfgs)]
    fn default() -> Self {
        #[cfg(all(
            target_arch = "x86_64",
            any(curve25519_dalek_backend = "avx512", target_feature = "avx512ifma")
        ))]
        if is_x86_feature_detected!("avx512ifma") && is_x86_feature_detected!("avx512vl") {
            return Self::Fast;
        }
        Self::FastWithTables
    }
}

pub(crate) struct Check<'a> {
    pub(crate) key: &'a PublicKey,
    /// That key's.
    pub(crate) table: Option<&'a KeyTable>,
    pub(crate) message: &'a [u8],
    pub(crate) signature: &'a [u8; 64],
}

impl Check<'_> {
    /// The point that R must be. `None` if the signature is bad whatever its R.
    fn expected(&self) -> Option<EdwardsPoint> {
        let ([r, s], []) = self.signature.as_chunks::<32>() else { return None };
        if SMALL_ORDER.contains(r) {
            return None;
        }
        let s = Scalar::from_canonical_bytes(*s).into_option()?;
        let hash = Sha512::new().chain_update(r).chain_update(self.key.to_bytes());
        let k =
            Scalar::from_bytes_mod_order_wide(&hash.chain_update(self.message).finalize().into());
        Some(match self.table {
            Some(table) => table.combine(&s, &k),
            None => {
                EdwardsPoint::vartime_double_scalar_mul_basepoint(&k, &-self.key.to_edwards(), &s)
            }
        })
    }
}

/// Checks each signature by its own equation. They share only the field inversion that encodes
/// the points, which is exact.
pub(crate) fn verify_each(checks: &[Check<'_>]) -> Vec<bool> {
    let (mut points, mut places) = (Vec::with_capacity(checks.len()), Vec::new());
    for (place, check) in checks.iter().enumerate() {
        if let Some(point) = check.expected() {
            points.push(point);
            places.push(place);
        }
    }
    let encoded = match &points[..] {
        [] => Vec::new(),
        [lone] => vec![lone.compress()],
        points => EdwardsPoint::compress_batch_alloc(points),
    };
    let mut verdicts = vec![false; checks.len()];
    for (expected, place) in encoded.iter().zip(places) {
        // Equal bytes mean that R is canonical and is this point, so R need not be decoded.
        verdicts[place] = expected.as_bytes()[..] == checks[place].signature[..32];
    }
    verdicts
}

impl Did {
    /// What [`verifies_raw`](Self::verifies_raw) says of each message and signature, found by the
    /// faster check: without a table, and with each kind. For the fuzzer.
    #[doc(hidden)]
    pub fn verifies_fast(&self, signed: &[(Vec<u8>, [u8; 64])]) -> [Vec<bool>; 3] {
        let Some(key) = &PublicKey::new(self) else {
            return [(); 3].map(|()| vec![false; signed.len()]);
        };
        [None, Some(&KeyTable::halves(key)), Some(&KeyTable::comb(key))].map(|table| {
            let checks =
                signed.iter().map(|it| Check { key, table, message: &it.0, signature: &it.1 });
            verify_each(&Vec::from_iter(checks))
        })
    }
}
