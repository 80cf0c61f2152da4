//! Encrypts private keys at rest, so that the database or its backups alone give none away.

use std::path::Path;

use anyhow::{Context, anyhow};
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use hubkey_core::{Did, SecretKey};
use zeroize::Zeroizing;

use crate::error::{Fault, Result};
use crate::support::{files, random};

const FORMAT: u8 = 1;
const NONCE_BYTES: usize = 24;

/// The file holds 32 bytes as hex. A sealed value is a format byte, a nonce and
/// XChaCha20-Poly1305 ciphertext, with a label for its use as associated data.
pub struct SealKey(XChaCha20Poly1305);

impl SealKey {
    /// Writes a new key to `path`, replacing any that is there.
    pub fn generate(path: &Path) -> anyhow::Result<Self> {
        let key = Zeroizing::new(random::<32>());
        let mut text = Zeroizing::new([b'\n'; 65]);
        hex::encode_to_slice(key.as_slice(), &mut text[..64])?;
        files::replace(path, text.as_slice())?;
        Ok(Self(XChaCha20Poly1305::new((&*key).into())))
    }

    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let text = std::fs::read(path).map(Zeroizing::new);
        let text = text.with_context(|| format!("cannot read the seal key {}", path.display()))?;
        // Byte-order marks, UTF-16's zero bytes and spacing come from editors and secret stores.
        let is_packaging =
            |byte: &u8| byte.is_ascii_whitespace() || b"\0\xef\xbb\xbf\xfe\xff".contains(byte);
        let mut digits = Zeroizing::new(Vec::with_capacity(text.len()));
        digits.extend(text.iter().filter(|byte| !is_packaging(byte)));
        let mut key = Zeroizing::new([0; 32]);
        hex::decode_to_slice(digits.as_slice(), key.as_mut_slice())
            .map_err(|_| anyhow!("{} is not a seal key, which is 64 hex digits", path.display()))?;
        Ok(Self(XChaCha20Poly1305::new((&*key).into())))
    }

    pub fn seal(&self, label: &[u8], secret: &[u8]) -> Vec<u8> {
        let nonce = XNonce::from(random::<NONCE_BYTES>());
        let sealed = self.0.encrypt(&nonce, Payload { msg: secret, aad: label });
        [&[FORMAT], &nonce[..], &sealed.expect("a key is short enough to encrypt")].concat()
    }

    pub fn open(&self, label: &[u8], sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let secret = sealed.strip_prefix(&[FORMAT]).and_then(|rest| {
            let (nonce, ciphertext) = rest.split_first_chunk::<NONCE_BYTES>()?;
            self.0.decrypt(nonce.into(), Payload { msg: ciphertext, aad: label }).ok()
        });
        let wrong = || Fault::StoreDown("the seal key does not open it".to_owned());
        secret.map(Zeroizing::new).ok_or_else(wrong)
    }

    /// A value that only this key opens.
    pub fn check_value(&self) -> Vec<u8> {
        self.seal(b"check", &[])
    }

    pub fn matches(&self, check_value: &[u8]) -> bool {
        self.open(b"check", check_value).is_ok()
    }

    /// Makes an operational key, and returns it with its sealed seed.
    pub fn new_key(&self) -> (SecretKey, Vec<u8>) {
        let key = SecretKey::from_seed(&Zeroizing::new(random()));
        let sealed = self.seal(key.did().as_bytes(), key.expose_seed().as_slice());
        (key, sealed)
    }

    pub fn open_key(&self, did: &Did, sealed: &[u8]) -> Result<SecretKey> {
        let seed = self.open(did.as_bytes(), sealed)?;
        Ok(SecretKey::from_seed(seed.as_slice().try_into().map_err(Fault::corrupt)?))
    }
}
