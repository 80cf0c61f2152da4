use std::fmt;
use std::str::FromStr;

use crate::base58;
use crate::error::{Malformed, quoted};
use crate::limits::MAX_STRING;

/// The multicodec code of an Ed25519 public key, as a varint.
const ED25519: [u8; 2] = [0xed, 0x01];

/// A `did:key` that holds 32 bytes marked as an Ed25519 public key.
///
/// The bytes need not be a usable key: those that are not fail every signature check.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Did([u8; 32]);

impl Did {
    /// The DID of a public key.
    pub fn from_bytes(public_key: [u8; 32]) -> Self {
        Self(public_key)
    }

    /// The public key.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

impl FromStr for Did {
    type Err = Malformed;

    fn from_str(text: &str) -> Result<Self, Malformed> {
        let key = text.strip_prefix("did:key:z").and_then(|digits| base58::decode(ED25519, digits));
        key.map(Self).ok_or_else(|| Malformed::new(format!("{} {}", quoted(text), fault(text))))
    }
}

/// Why the text is not the DID of an Ed25519 key.
fn fault(text: &str) -> String {
    let Some((method, id)) = text.strip_prefix("did:").and_then(|rest| rest.split_once(':')) else {
        return "is not a DID; one starts with did:key:z6Mk".to_owned();
    };
    if method != "key" {
        return format!("has the method {}; only did:key is supported", quoted(method));
    }
    // Decoding base58 takes quadratic time.
    if text.len() > MAX_STRING {
        return "is too long for a did:key".to_owned();
    }
    let Some(Ok(bytes)) = id.strip_prefix('z').map(|digits| bs58::decode(digits).into_vec()) else {
        return "is not did:key:z followed by base58btc".to_owned();
    };
    match bytes.strip_prefix(&ED25519) {
        Some(key) => format!("holds an Ed25519 key of {} bytes, not 32", key.len()),
        None => format!("holds {}; only Ed25519 is supported", key_type(&bytes)),
    }
}

fn key_type(multicodec: &[u8]) -> String {
    let name = match multicodec {
        [0xe7, 0x01, ..] => "secp256k1",
        [0xea | 0xeb, 0x01, ..] => "BLS12-381",
        [0xec, 0x01, ..] => "X25519",
        [0x80, 0x24, ..] => "P-256",
        [0x81, 0x24, ..] => "P-384",
        [0x82, 0x24, ..] => "P-521",
        [0x83, 0x24, ..] => "Ed448",
        [0x85, 0x24, ..] => "RSA",
        [first, second, ..] => {
            return format!("an unknown key type ({first:#04x} {second:#04x}), or is mistyped");
        }
        _ => return "no key".to_owned(),
    };
    format!("a key of type {name}")
}

impl fmt::Display for Did {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // In one piece, so that a string is allocated once.
        let mut text = [0; 56];
        text[..9].copy_from_slice(b"did:key:z");
        text[9..].copy_from_slice(&base58::encode(ED25519, &self.0));
        f.write_str(str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Did {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

pub(crate) fn multibase(codec: [u8; 2], key: &[u8; 32]) -> String {
    std::iter::once('z').chain(base58::encode(codec, key).map(char::from)).collect()
}
