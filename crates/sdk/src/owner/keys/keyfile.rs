//! Keys at rest: passphrase-encrypted age files, and keys that come from other tools.

use age::DecryptError;
use age::secrecy::SecretString;
use aws_lc_rs::encoding::AsBigEndian;
use aws_lc_rs::signature::Ed25519KeyPair;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::SecretKey;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::owner::{Error, files};

/// The base-2 logarithm of scrypt's cost that the `age` tool uses: 256 MiB and about a second.
pub const WORK_FACTOR: u8 = 18;
/// 4 GiB. It is fixed, so that a file made on a fast machine opens on a slow or busy one.
const MAX_WORK_FACTOR: u8 = 22;
const LABEL: &[u8] = b"hubkey-key/1 ";

/// Makes an age file that holds `hubkey-key/1 ` and the key's seed in hex.
pub fn encrypt_key(key: &SecretKey, passphrase: &str, work_factor: u8) -> Result<Vec<u8>, Error> {
    let mut plain = Zeroizing::new([0; LABEL.len() + 64]);
    let (label, digits) = plain.split_at_mut(LABEL.len());
    label.copy_from_slice(LABEL);
    hex::encode_to_slice(key.expose_seed().as_slice(), digits).expect("64 digits hold 32 bytes");
    seal(plain.as_slice(), passphrase, work_factor)
}

/// Opens what [`encrypt_key`] made.
pub fn decrypt_key(file: &[u8], passphrase: &str) -> Result<SecretKey, Error> {
    let plain = unseal(file, passphrase)?;
    let mut seed = Zeroizing::new([0; 32]);
    let digits = plain.strip_prefix(LABEL);
    digits
        .and_then(|digits| hex::decode_to_slice(digits, seed.as_mut_slice()).ok())
        .ok_or_else(|| Error::Invalid("the file holds no hubkey-key/1 key".to_owned()))?;
    Ok(SecretKey::from_seed(&seed))
}

pub(crate) fn seal(plain: &[u8], passphrase: &str, work_factor: u8) -> Result<Vec<u8>, Error> {
    if passphrase.is_empty() {
        return Err(Error::Invalid("the passphrase is empty".to_owned()));
    }
    if !(10..=MAX_WORK_FACTOR).contains(&work_factor) {
        return Err(Error::Invalid(format!("the work factor must be 10 to {MAX_WORK_FACTOR}")));
    }
    let mut recipient = age::scrypt::Recipient::new(normalized(passphrase));
    recipient.set_work_factor(work_factor);
    age::encrypt(&recipient, plain).map_err(|error| Error::Invalid(error.to_string()))
}

pub(crate) fn unseal(file: &[u8], passphrase: &str) -> Result<Zeroizing<Vec<u8>>, Error> {
    let mut identity = age::scrypt::Identity::new(normalized(passphrase));
    identity.set_max_work_factor(MAX_WORK_FACTOR);
    age::decrypt(&identity, file).map(Zeroizing::new).map_err(|error| match error {
        DecryptError::DecryptionFailed => Error::WrongSecret("the passphrase is wrong".to_owned()),
        other => Error::Invalid(format!("the key file is damaged: {other}")),
    })
}

/// Keyboards differ in how they compose accented letters, and in the spaces that they type.
fn normalized(passphrase: &str) -> SecretString {
    passphrase.nfkc().collect::<String>().into()
}

/// Reads an Ed25519 private key from unencrypted PKCS#8 PEM, a JWK, or a JWK set with one key.
pub fn import_key(text: &str) -> Result<SecretKey, Error> {
    files::check_not_rtf(text)?;
    let imported = if text.trim_start().starts_with('{') { from_jwk(text) } else { from_pem(text) };
    imported.map_err(|problem| Error::Invalid(format!("cannot import the key: {problem}")))
}

fn from_pem(text: &str) -> Result<SecretKey, &'static str> {
    if text.contains("BEGIN ENCRYPTED PRIVATE KEY") {
        return Err("it is encrypted; pipe it through `openssl pkey` first");
    }
    if text.contains("BEGIN OPENSSH PRIVATE KEY") {
        return Err("it is in OpenSSH's format, not PKCS#8");
    }
    // YAML and Markdown indent it. Sized up front, since growing would leave copies behind.
    let mut flush = Zeroizing::new(String::with_capacity(text.len() + 1));
    flush.extend(text.lines().flat_map(|line| [line.trim(), "\n"]));
    let der = PrivatePkcs8KeyDer::from_pem_slice(flush.as_bytes())
        .map_err(|_| "it is neither a JWK nor PEM with a PRIVATE KEY section")?;
    let der = Zeroizing::new(der);
    let other_type = "it is damaged, or not an Ed25519 key";
    let pair = Ed25519KeyPair::from_pkcs8(der.secret_pkcs8_der()).map_err(|_| other_type)?;
    let seed = pair.seed().and_then(|seed| seed.as_be_bytes()).map_err(|_| other_type)?;
    Ok(SecretKey::from_seed(seed.as_ref().try_into().map_err(|_| other_type)?))
}

fn from_jwk(text: &str) -> Result<SecretKey, &'static str> {
    #[derive(Deserialize)]
    struct Jwk<'a> {
        kty: Option<&'a str>,
        crv: Option<&'a str>,
        d: Option<&'a str>,
        x: Option<&'a str>,
        #[serde(borrow)]
        keys: Option<Vec<Jwk<'a>>>,
    }
    // The parser's own errors can quote the input.
    let jwk: Jwk = serde_json::from_str(text).map_err(|_| "it is not one well-formed JWK")?;
    let jwk = match jwk.keys.as_deref() {
        None => &jwk,
        Some([only]) => only,
        Some(_) => return Err("a JWK set must hold exactly one key"),
    };
    if (jwk.kty, jwk.crv) != (Some("OKP"), Some("Ed25519")) {
        return Err("only a JWK with kty OKP and crv Ed25519 is supported");
    }
    let decode = |text: &str| URL_SAFE_NO_PAD.decode(text.trim_end_matches('=')).ok();
    let seed = Zeroizing::new(decode(jwk.d.ok_or("it is a public key: it has no \"d\"")?));
    let seed = seed.as_deref().and_then(|seed| seed.try_into().ok());
    let key = SecretKey::from_seed(seed.ok_or("its \"d\" is not 32 bytes in base64url")?);
    if jwk.x.is_some_and(|x| decode(x).as_deref() != Some(key.did().as_bytes())) {
        return Err("its \"x\" is not the public half of its \"d\"");
    }
    Ok(key)
}
