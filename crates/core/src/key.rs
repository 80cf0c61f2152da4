use std::fmt;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use zeroize::Zeroizing;

use crate::Did;

/// An Ed25519 private key. It is wiped on drop, and `Debug` shows only its DID.
// Boxed, so that moving the value leaves no copy of the secret behind.
pub struct SecretKey(Box<SigningKey>);

impl SecretKey {
    /// The key with this RFC 8032 seed.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(Box::new(SigningKey::from_bytes(seed)))
    }

    /// The public half.
    pub fn did(&self) -> Did {
        Did::from_bytes(self.0.verifying_key().to_bytes())
    }

    /// Exports the seed, for sealing or encrypting.
    pub fn expose_seed(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.0.to_bytes())
    }

    /// Signs bytes as they are, with no label. Records go through [`Draft`](crate::Draft).
    pub fn sign_raw(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SecretKey({})", self.did())
    }
}

impl Did {
    /// Checks a signature over bytes as they are, by the protocol's one Ed25519 rule: the
    /// cofactorless equation, a reduced S, and R and the key canonical and not of small order.
    #[must_use]
    pub fn verifies_raw(&self, message: &[u8], signature: &[u8; 64]) -> bool {
        PublicKey::new(self).is_some_and(|key| key.verifies(message, signature))
    }
}

/// A decompressed key that is canonical and not of small order.
#[derive(Debug)]
pub(crate) struct PublicKey(VerifyingKey);

impl PublicKey {
    pub(crate) fn new(did: &Did) -> Option<Self> {
        let key = VerifyingKey::from_bytes(did.as_bytes()).ok()?;
        (is_reduced(did.as_bytes()) && !key.is_weak()).then_some(Self(key))
    }

    pub(crate) fn verifies(&self, message: &[u8], signature: &[u8; 64]) -> bool {
        let signature = Signature::from_bytes(signature);
        self.0.verify_strict(message, &signature).is_ok()
    }

    pub(crate) fn to_bytes(&self) -> [u8; 32] {
        self.0.to_bytes()
    }

    pub(crate) fn to_edwards(&self) -> curve25519_dalek::EdwardsPoint {
        self.0.to_edwards()
    }

    pub(crate) fn to_x25519(&self) -> [u8; 32] {
        self.0.to_montgomery().to_bytes()
    }
}

/// Whether y is below 2^255 - 19; dalek decodes the larger ones too. The only other
/// non-canonical encodings, a negative zero for x, are of small order.
fn is_reduced(point: &[u8; 32]) -> bool {
    point[0] < 0xed || point[1..31] != [0xff; 30] || point[31] & 0x7f != 0x7f
}
