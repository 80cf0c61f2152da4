//! Reading the operator's certificates and keys, and saying in words what is wrong with them.

use std::path::Path;

use anyhow::{Context, Result, bail};
use hubkey_sdk::support::{decode_text, utc};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use x509_parser::prelude::{FromDer, X509Certificate, X509Version};
use zeroize::Zeroizing;

/// What is worth a warning about a server's own certificate.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub issued_at: i64,
    pub expires_at: i64,
    pub is_ca: bool,
}

impl Traits {
    /// What is wrong with its dates, if `now` is outside them.
    pub fn lapse(self, now: i64) -> Option<String> {
        if now > self.expires_at {
            let time = utc(self.expires_at);
            return Some(format!(
                "the TLS certificate expired at {time}; renew the file of --tls-cert"
            ));
        }
        (now < self.issued_at).then(|| {
            format!("the TLS certificate starts at {}; check the clock", utc(self.issued_at))
        })
    }
}

pub fn read_pair(chain: &Path, key: &Path) -> Result<CertifiedKey> {
    let (certificates, text) = (read_certificates(chain)?, read(key)?);
    if text.contains("ENCRYPTED") {
        let key = key.display();
        bail!("{key} is encrypted; write it without a passphrase: openssl pkey -in {key} -out NEW");
    }
    let private = PrivateKeyDer::from_pem_slice(text.as_bytes());
    let private =
        private.ok().with_context(|| format!("{} holds no PEM private key", key.display()))?;
    pair(certificates, private)
        .with_context(|| format!("cannot use {} with {}", chain.display(), key.display()))
}

pub fn pair(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<CertifiedKey> {
    let key = default_provider().key_provider.load_private_key(key)?;
    let is_its = |certificate: &CertificateDer<'_>| {
        let own = parse(certificate).map(|parsed| parsed.public_key().raw.to_vec());
        key.public_key().zip(own.ok()).is_some_and(|(public, own)| *public == own)
    };
    match chain.iter().position(is_its) {
        None => bail!("the key is not that of any certificate in the chain"),
        Some(0) => {}
        Some(index) => bail!(
            "the chain is in the wrong order: the server's own certificate is number {}, and must \
             come first",
            index + 1
        ),
    }
    if parse(&chain[0])?.version() == X509Version::V1 {
        bail!(
            "the certificate is X.509 version 1, which clients refuse; issue it with a subjectAltName"
        );
    }
    Ok(CertifiedKey::new(chain, key))
}

pub fn traits(certificate: &CertificateDer<'_>) -> Result<Traits> {
    let parsed = parse(certificate)?;
    let (issued_at, expires_at) =
        (parsed.validity().not_before.timestamp(), parsed.validity().not_after.timestamp());
    Ok(Traits { issued_at, expires_at, is_ca: parsed.is_ca() })
}

pub fn is_self_signed(certificate: &CertificateDer<'_>) -> bool {
    parse(certificate).is_ok_and(|parsed| parsed.subject() == parsed.issuer())
}

pub fn read_certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let certificates: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(read(file)?.as_bytes()).collect();
    let certificates = certificates.ok().filter(|all| !all.is_empty());
    certificates
        .with_context(|| format!("{} holds no PEM certificate, or a damaged one", file.display()))
}

fn read(file: &Path) -> Result<Zeroizing<String>> {
    let bytes = std::fs::read(file).map(Zeroizing::new);
    Ok(decode_text(&bytes.with_context(|| format!("cannot read {}", file.display()))?))
}

fn parse<'a>(certificate: &'a CertificateDer<'_>) -> Result<X509Certificate<'a>> {
    Ok(X509Certificate::from_der(certificate).ok().context("a certificate is damaged")?.1)
}
