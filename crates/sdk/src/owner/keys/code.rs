//! Recovery codes and the keys that they derive.

use std::fmt;

use bip39::Language;
use hkdf::Hkdf;
use hubkey_core::{Did, SecretKey};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::{readings, sheet};
use crate::owner::{Error, fill_random};

pub(crate) const WORDS: usize = 24;
const SALT: &[u8] = b"hubkey/v1";
const AMBIGUOUS: &str = "the order of the words is ambiguous: they may run down the columns, and \
    not along the rows; give the DID, or number the words";

/// Positions in the BIP-39 English list.
pub(crate) type Indices = Zeroizing<[u16; WORDS]>;

/// Whose key a code derives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyKind {
    /// A hub's owner key.
    Hub,
    /// A person's Passport key.
    Passport,
}

/// 32 secret bytes, written as 24 words. It is wiped on drop, and `Debug` shows nothing of it.
pub struct RecoveryCode(Box<Zeroizing<[u8; 32]>>);

impl RecoveryCode {
    /// A new code from the operating system's generator.
    pub fn generate() -> Result<Self, Error> {
        let mut code = Self(Box::default());
        fill_random(code.0.as_mut_slice())?;
        Ok(code)
    }

    /// Reads a code as people copy it. The checksum misses one error in 256, so use
    /// [`parse_for`](Self::parse_for) wherever the DID is known.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let sheet = sheet::read(&sheet::plain(text))?;
        if sheet.by_columns.as_ref().and_then(Self::from_indices).is_some() {
            return Err(Error::WrongSecret(AMBIGUOUS.to_owned()));
        }
        Self::from_indices(&sheet.indices).ok_or_else(bad_checksum)
    }

    /// Reads a code, and accepts it only if it derives `expected`. That makes it safe to try every
    /// reading: among other text, in a table, or down unnumbered columns. Where one word is wrong,
    /// or two are swapped, the error says which.
    pub fn parse_for(text: &str, kind: KeyKind, expected: Did) -> Result<Self, Error> {
        let plain = sheet::plain(text);
        let accept = |reading: Indices| {
            Self::from_indices(&reading).filter(|code| code.key(kind).did() == expected)
        };
        if let Some(code) = readings::find(&plain, accept) {
            return Ok(code);
        }
        let indices = sheet::read(&plain)?.indices;
        let derived = |indices: &Indices| Self::from_indices(indices).map(|c| c.key(kind).did());
        let code = Self::from_indices(&indices);
        let found = derived(&indices);
        if let Some(code) = code.filter(|_| found == Some(expected)) {
            return Ok(code);
        }
        Err(match (slip(&indices, |mended| derived(mended) == Some(expected)), found) {
            (Some(slip), _) => Error::WrongSecret(slip),
            (None, Some(found)) => Error::WrongSecret(format!(
                "this code derives {found}, not {expected}; it is another hub's or a Passport's"
            )),
            (None, None) => bad_checksum(),
        })
    }

    /// The key that the code derives.
    pub fn key(&self, kind: KeyKind) -> SecretKey {
        let info: &[u8] = match kind {
            KeyKind::Hub => b"hub-owner",
            KeyKind::Passport => b"passport",
        };
        let mut seed = Zeroizing::new([0; 32]);
        derive(self.0.as_slice(), SALT, info, seed.as_mut_slice());
        SecretKey::from_seed(&seed)
    }

    /// The 24 words, separated by single spaces.
    pub fn expose_words(&self) -> Zeroizing<String> {
        let mnemonic = bip39::Mnemonic::from_entropy(self.0.as_slice());
        let mut text = Zeroizing::new(String::with_capacity(WORDS * 9));
        for word in mnemonic.expect("BIP-39 takes 32 bytes").words() {
            text.push_str(word);
            text.push(' ');
        }
        text.pop();
        text
    }

    /// Whether `typed` is the word at `position`, counted from 1, in any form that `parse` reads.
    pub fn has_word(&self, position: usize, typed: &str) -> bool {
        let typed = sheet::index(&Zeroizing::new(typed.trim().to_lowercase()));
        let typed = typed.map(|index| Language::English.word_list()[usize::from(index)]);
        typed.is_some() && self.expose_words().split(' ').nth(position.wrapping_sub(1)) == typed
    }

    /// Unpacks the bits here, as `bip39` takes only text and `slip` tries some 50,000 codes.
    fn from_indices(indices: &Indices) -> Option<Self> {
        let mut code = Self(Box::default());
        let (mut bits, mut count, mut bytes) = (0_u32, 0, code.0.iter_mut());
        for index in indices.iter() {
            (bits, count) = (bits << 11 | u32::from(*index), count + 11);
            while count >= 8
                && let Some(byte) = bytes.next()
            {
                count -= 8;
                *byte = (bits >> count) as u8;
            }
        }
        (Sha256::digest(code.0.as_slice())[0] == bits as u8).then_some(code)
    }
}

pub(crate) fn derive(secret: &[u8], salt: &[u8], info: &[u8], output: &mut [u8]) {
    Hkdf::<Sha256>::new(Some(salt), secret).expand(info, output).expect("the output is short");
}

/// Names the one wrong word, or the one swap, whose mending makes the code right.
fn slip(indices: &Indices, is_right: impl Fn(&Indices) -> bool) -> Option<String> {
    for at in 0..WORDS {
        for other in at + 1..WORDS {
            let mut mended = indices.clone();
            mended.swap(at, other);
            if is_right(&mended) {
                return Some(format!("words {} and {} are swapped", at + 1, other + 1));
            }
        }
        let mut mended = indices.clone();
        for index in 0..2048 {
            mended[at] = index;
            if is_right(&mended) {
                return Some(format!(
                    "word {} is in the word list, but is not the right one",
                    at + 1
                ));
            }
        }
    }
    None
}

fn bad_checksum() -> Error {
    let problem = "the code's checksum fails: a word is wrong, or the words are out of order";
    Error::WrongSecret(problem.to_owned())
}

impl fmt::Debug for RecoveryCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RecoveryCode(..)")
    }
}
