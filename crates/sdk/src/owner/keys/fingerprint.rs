use hubkey_core::Did;
use sha2::{Digest, Sha256};

/// 143 bits, and a length that no BIP-39 phrase has, so that no tool takes it for a code.
pub(super) const WORDS: usize = 13;

/// Thirteen words to compare over the phone. They are public, and derive no key.
///
/// They are the first 143 bits of `SHA-256("hubkey/v1 fingerprint" ‖ public key)`, eleven to a
/// word of the BIP-39 English list.
pub fn fingerprint(did: Did) -> String {
    let digest = Sha256::new_with_prefix("hubkey/v1 fingerprint").chain_update(did.as_bytes());
    words(&digest.finalize(), WORDS)
}

pub(crate) fn words(digest: &[u8], count: usize) -> String {
    let bit = |at: usize| usize::from(digest[at / 8] >> (7 - at % 8) & 1);
    let index = |word: usize| (word * 11..(word + 1) * 11).fold(0, |sum, at| sum << 1 | bit(at));
    let list = bip39::Language::English.word_list();
    (0..count).map(|word| list[index(word)]).collect::<Vec<_>>().join("-")
}
