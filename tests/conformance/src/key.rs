//! An Ed25519 signer for tests that can also use points which no honest signer would.

use curve25519_dalek::constants::EIGHT_TORSION;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest, Sha512};

/// Every key and nonce derives from this.
const SEED: &[u8] = b"hubkey conformance 1";

/// The point `scalar * B + torsion` and its spelling: a key, or a signature's R.
#[derive(Clone, Copy)]
pub struct Key {
    scalar: Scalar,
    torsion: EdwardsPoint,
    pub bytes: [u8; 32],
}

impl Key {
    /// An ordinary key.
    pub fn named(name: impl AsRef<[u8]>) -> Self {
        Self::mixed(name, 0)
    }

    /// An ordinary key plus a multiple of a point of order 8.
    pub fn mixed(name: impl AsRef<[u8]>, multiple: usize) -> Self {
        let (scalar, torsion) = (hash(&[SEED, name.as_ref()]), EIGHT_TORSION[multiple]);
        let bytes = (EdwardsPoint::mul_base(&scalar) + torsion).compress().to_bytes();
        Self { scalar, torsion, bytes }
    }

    /// These bytes, with the secret zero. That is the true secret of a point of small order.
    pub fn spelled(bytes: [u8; 32]) -> Self {
        let point = CompressedEdwardsY(bytes).decompress().filter(EdwardsPoint::is_small_order);
        Self { scalar: Scalar::ZERO, torsion: point.unwrap_or_default(), bytes }
    }

    pub fn did(&self) -> String {
        did_key(&[0xed, 0x01], &self.bytes)
    }

    /// A signature for which the cofactorless equation holds.
    pub fn sign(&self, message: &[u8]) -> Vec<u8> {
        let mut nonce = Self::named([&self.bytes, message].concat());
        loop {
            match self.sign_with(&nonce, message) {
                (signature, true) => return signature,
                _ => nonce = Self::named(nonce.bytes),
            }
        }
    }

    /// A signature with this R, and whether the cofactorless equation holds for it.
    /// The cofactored one always does.
    pub fn sign_with(&self, nonce: &Self, message: &[u8]) -> (Vec<u8>, bool) {
        let challenge = hash(&[&nonce.bytes, &self.bytes, message]);
        let response = nonce.scalar + challenge * self.scalar;
        let zero = EdwardsPoint::default();
        let residue =
            (0..challenge.as_bytes()[0] % 8).fold(nonce.torsion, |sum, _| sum + self.torsion);
        ([nonce.bytes, response.to_bytes()].concat(), residue == zero)
    }
}

pub fn did_key(codec: &[u8], key: &[u8]) -> String {
    format!("did:key:z{}", bs58::encode([codec, key].concat()).into_string())
}

/// Adds the group order to a signature's S, which leaves both equations true.
pub fn add_group_order(signature: &mut [u8]) {
    // The order is one more than the largest scalar.
    let mut carry = 1;
    for (byte, add) in signature[32..].iter_mut().zip((-Scalar::ONE).to_bytes()) {
        carry += u16::from(*byte) + u16::from(add);
        *byte = carry as u8;
        carry >>= 8;
    }
}

fn hash(parts: &[&[u8]]) -> Scalar {
    Scalar::from_bytes_mod_order_wide(&Sha512::digest(parts.concat()).into())
}
