//! Checking a server's certificate, by pin or by CA.

use std::sync::{Arc, LazyLock};

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::Error;
use crate::support::decode_text;

static SYSTEM_ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    Arc::new(roots)
});

/// The pin of a DER certificate: the SHA-256 of its SubjectPublicKeyInfo.
pub fn certificate_pin(certificate: &[u8]) -> Result<[u8; 32], Error> {
    let certificate = CertificateDer::from(certificate);
    let parsed = ParsedCertificate::try_from(&certificate).map_err(invalid("the certificate"))?;
    Ok(Sha256::digest(parsed.subject_public_key_info()).into())
}

/// The PEM files that a caller supplied.
#[derive(Clone, Default)]
pub(crate) struct TlsFiles {
    pub(crate) ca: Option<Vec<u8>>,
    pub(crate) identity: Option<(Vec<u8>, Zeroizing<Vec<u8>>)>,
}

impl TlsFiles {
    /// A pin alone decides where there is one; otherwise the caller's CAs, or the system's.
    pub(crate) fn config(&self, pin: Option<[u8; 32]>) -> Result<ClientConfig, Error> {
        let provider = Arc::new(crypto::aws_lc_rs::default_provider());
        let verifier: Arc<dyn ServerCertVerifier> = match pin {
            Some(pin) => {
                Arc::new(Pinned { pin, algorithms: provider.signature_verification_algorithms })
            }
            None => WebPkiServerVerifier::builder_with_provider(self.roots()?, provider.clone())
                .build()
                .map_err(invalid("the trusted CAs"))?,
        };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(invalid("TLS"))?
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        let mut config = match &self.identity {
            None => builder.with_no_client_auth(),
            Some((chain, key)) => {
                let key = decode_text(key);
                if key.contains("ENCRYPTED") {
                    let advice = "write it without a passphrase, with openssl pkey";
                    return Err(Error::Invalid(format!("the client key is encrypted; {advice}")));
                }
                let key = PrivateKeyDer::from_pem_slice(key.as_bytes())
                    .map_err(invalid("the client key"))?;
                builder
                    .with_client_auth_cert(certificates(chain, "the client certificate")?, key)
                    .map_err(invalid("the client certificate"))?
            }
        };
        config.alpn_protocols = vec![b"h2".to_vec()];
        Ok(config)
    }

    /// The pin of each certificate among the caller's CAs.
    #[cfg(feature = "owner")]
    pub(crate) fn trusted_pins(&self) -> Vec<[u8; 32]> {
        let trusted = self.ca.as_deref().and_then(|pem| certificates(pem, "the CA file").ok());
        trusted.iter().flatten().filter_map(|it| certificate_pin(it).ok()).collect()
    }

    fn roots(&self) -> Result<Arc<RootCertStore>, Error> {
        let Some(pem) = &self.ca else {
            return Ok(SYSTEM_ROOTS.clone());
        };
        let mut roots = RootCertStore::empty();
        for certificate in certificates(pem, "the CA file")? {
            roots.add(certificate).map_err(invalid("the CA file"))?;
        }
        Ok(Arc::new(roots))
    }
}

fn certificates(pem: &[u8], what: &'static str) -> Result<Vec<CertificateDer<'static>>, Error> {
    let all: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(decode_text(pem).as_bytes()).collect();
    match all.map_err(invalid(what))? {
        all if all.is_empty() => Err(Error::Invalid(format!("{what} holds no PEM certificate"))),
        all => Ok(all),
    }
}

fn invalid<E: std::fmt::Display>(what: &'static str) -> impl Fn(E) -> Error {
    move |error| Error::Invalid(format!("cannot use {what}: {error}"))
}

/// Accepts exactly one public key, whatever names and dates its certificate carries.
#[derive(Debug)]
struct Pinned {
    pin: [u8; 32],
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if certificate_pin(certificate).ok() != Some(self.pin) {
            return Err(rustls::CertificateError::ApplicationVerificationFailure.into());
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
