//! The server's side of TLS: the operator's certificate or one that it signs itself, and the CAs
//! whose clients may connect. The operator's files can change while the server runs.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result};
use parking_lot::RwLock;
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair};
use rustls::client::danger::ServerCertVerifier;
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{RootCertStore, ServerConfig};
use zeroize::Zeroizing;

use super::SealKey;
use super::pem::{self, Traits};
use crate::config::{Config, Storage};
use crate::store::{GeneratedTls, Store, WritePriority};
use crate::support::{clock, files};

const SEAL_LABEL: &[u8] = b"tls";

/// A certificate's last sixth brings a warning, or this many seconds if that is less. Automatic
/// renewals come earlier.
const LONGEST_NOTICE: i64 = 14 * 86_400;

pub struct Tls {
    /// The name by which others reach the server.
    host: String,
    current: RwLock<Current>,
    /// Why the files that are there now are not in use.
    unusable: RwLock<Option<String>>,
}

struct Current {
    certificate: Arc<CertifiedKey>,
    client_cas: Vec<CertificateDer<'static>>,
    server: Arc<ServerConfig>,
    pin: [u8; 32],
    traits: Traits,
    is_public: bool,
    covers_host: bool,
}

/// What the flags name. Each part is missing or empty if they name none.
pub struct TlsFiles {
    certificate: Option<Arc<CertifiedKey>>,
    client_cas: Vec<CertificateDer<'static>>,
}

impl TlsFiles {
    pub fn read(config: &Config) -> Result<Self> {
        let pair = config.tls_cert.as_deref().zip(config.tls_key.as_deref());
        let client_cas = config.tls_client_ca.as_deref().map(pem::read_certificates);
        Ok(Self {
            certificate: pair
                .map(|(chain, key)| pem::read_pair(chain, key))
                .transpose()?
                .map(Arc::new),
            client_cas: client_cas.transpose()?.unwrap_or_default(),
        })
    }
}

impl Tls {
    /// With no certificate among the files, the server signs its own.
    pub async fn new(
        files: TlsFiles,
        store: &Store,
        seal: &SealKey,
        storage: &Storage,
        host: String,
    ) -> Result<Self> {
        let certificate = match files.certificate {
            Some(certificate) => certificate,
            None => Arc::new(generate(store, seal, storage, &host).await?),
        };
        let current = RwLock::new(Current::new(certificate, files.client_cas, &host)?);
        Ok(Self { host, current, unusable: RwLock::default() })
    }

    /// Uses the files as they are now for new connections, and says whether they have changed.
    pub fn reload(&self, config: &Config) -> Result<bool> {
        let replace = || -> Result<bool> {
            let TlsFiles { certificate, client_cas } = TlsFiles::read(config)?;
            let certificate =
                certificate.unwrap_or_else(|| self.current.read().certificate.clone());
            let current = self.current.read();
            let differs = (&certificate.cert, &client_cas)
                != (&current.certificate.cert, &current.client_cas);
            drop(current);
            if differs {
                *self.current.write() = Current::new(certificate, client_cas, &self.host)?;
            }
            Ok(differs)
        };
        let outcome = replace();
        *self.unusable.write() = outcome.as_ref().err().map(|error| format!("{error:#}"));
        outcome
    }

    pub fn server_config(&self) -> Arc<ServerConfig> {
        self.current.read().server.clone()
    }

    pub fn pin(&self) -> [u8; 32] {
        self.current.read().pin
    }

    pub fn expires_at(&self) -> i64 {
        self.current.read().traits.expires_at
    }

    /// Whether one of the system's CAs vouches for it, so that a pin would only break at a renewal.
    pub fn is_public(&self) -> bool {
        self.current.read().is_public
    }

    /// Whether a client could check it without a pin, given the right CA.
    pub fn can_do_without_pin(&self) -> bool {
        let current = self.current.read();
        current.covers_host && !pem::is_self_signed(&current.certificate.cert[0])
    }

    /// Why clients with no pin refuse a certificate that is meant for them. A certificate for
    /// another name may be behind a proxy, which need not care.
    pub fn lapse(&self, now: i64) -> Option<String> {
        let Current { traits, covers_host, .. } = *self.current.read();
        traits.lapse(now).filter(|_| covers_host)
    }

    pub fn warnings(&self, now: i64) -> Vec<String> {
        let Current { traits, covers_host, .. } = *self.current.read();
        let Traits { issued_at, expires_at, is_ca } = traits;
        let unusable = self.unusable.read().clone();
        let mut warnings = Vec::from_iter(
            unusable.map(|why| format!("keeping the old TLS certificate and CAs: {why}")),
        );
        if let Some(lapse) = traits.lapse(now) {
            warnings.push(lapse);
        } else if expires_at - now <= LONGEST_NOTICE.min((expires_at - issued_at) / 6) {
            let time = clock::utc(expires_at);
            warnings.push(format!(
                "the TLS certificate expires at {time}; renew the file of --tls-cert"
            ));
        }
        if !covers_host {
            warnings.push(format!(
                "the TLS certificate does not name {}, so only clients with the pin accept it; add \
                 that name to its subjectAltName, or correct --public-url",
                self.host
            ));
        }
        if is_ca {
            warnings.push(
                "the TLS certificate is a CA's, so only clients with the pin accept it; issue one \
                 with basicConstraints CA:FALSE"
                    .to_owned(),
            );
        }
        warnings
    }
}

impl Current {
    /// With `client_cas`, only clients with a certificate from one of them get in. A new configuration
    /// has no sessions to resume, so a CA that is gone lets nobody back in.
    fn new(
        certificate: Arc<CertifiedKey>,
        client_cas: Vec<CertificateDer<'static>>,
        host: &str,
    ) -> Result<Self> {
        const UNUSABLE: &str = "cannot use the file of --tls-client-ca";
        let (provider, mut roots) = (Arc::new(default_provider()), RootCertStore::empty());
        client_cas.iter().try_for_each(|ca| roots.add(ca.clone())).context(UNUSABLE)?;
        let clients = match roots.is_empty() {
            true => WebPkiClientVerifier::no_client_auth(),
            false => WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .context(UNUSABLE)?,
        };
        let mut server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(certificate.clone())));
        server.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        let leaf = &certificate.cert[0];
        let traits = pem::traits(leaf)?;
        // A lapse must not put a pin into the invite, since the renewal would break that.
        let while_valid = clock::now().min(traits.expires_at).max(traits.issued_at);
        Ok(Self {
            pin: hubkey_sdk::certificate_pin(leaf)?,
            traits,
            is_public: is_public(&certificate.cert, host, while_valid),
            covers_host: covers(leaf, host),
            server: server.into(),
            certificate,
            client_cas,
        })
    }
}

fn covers(leaf: &CertificateDer<'_>, host: &str) -> bool {
    let parts = ParsedCertificate::try_from(leaf).ok().zip(ServerName::try_from(host).ok());
    parts.is_some_and(|(leaf, name)| verify_server_name(&leaf, &name).is_ok())
}

fn is_public(chain: &[CertificateDer<'static>], host: &str, at: i64) -> bool {
    static SYSTEM: LazyLock<Option<Arc<WebPkiServerVerifier>>> = LazyLock::new(|| {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        WebPkiServerVerifier::builder_with_provider(roots.into(), default_provider().into())
            .build()
            .ok()
    });
    let Ok(name) = ServerName::try_from(host) else { return false };
    let at = UnixTime::since_unix_epoch(Duration::from_secs(at.try_into().unwrap_or(0)));
    // A self-signed certificate that the system happens to trust is still only its own word.
    !pem::is_self_signed(&chain[0])
        && SYSTEM.as_ref().is_some_and(|system| {
            system.verify_server_cert(&chain[0], &chain[1..], &name, &[], at).is_ok()
        })
}

/// The self-signed certificate, also written to the data directory for clients to trust.
/// A new host name gets a new certificate with the same key, so the pin stays.
async fn generate(
    store: &Store,
    seal: &SealKey,
    storage: &Storage,
    host: &str,
) -> Result<CertifiedKey> {
    let mut writer = store.write(WritePriority::Urgent).await?;
    let mut stored = writer.generated_tls().await?;
    let key = Zeroizing::new(match stored.sealed_key.as_slice() {
        [] => KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?,
        sealed => KeyPair::try_from(seal.open(SEAL_LABEL, sealed)?.as_slice())?,
    });
    let mut names: BTreeSet<&str> = stored.names.split_whitespace().collect();
    if !names.contains(host) {
        names.extend(["localhost", "127.0.0.1", "::1", host]);
        let names: Vec<String> = names.into_iter().map(str::to_owned).collect();
        let mut params = CertificateParams::new(names.clone())?;
        params.distinguished_name = DistinguishedName::new();
        params.distinguished_name.push(DnType::CommonName, "hubkeyd");
        stored = GeneratedTls {
            sealed_key: seal.seal(SEAL_LABEL, key.serialized_der()),
            certificate: params.self_signed(&*key)?.pem(),
            names: names.join(" "),
        };
        writer.set_generated_tls(&stored).await?;
    }
    writer.commit().await?;
    // Left alone if it is right, so that the server can start on a full disk.
    let file = storage.certificate_file();
    if !std::fs::read_to_string(&file).is_ok_and(|text| text == stored.certificate) {
        files::replace(&file, stored.certificate.as_bytes())?;
    }
    let certificate = CertificateDer::from_pem_slice(stored.certificate.as_bytes())?;
    pem::pair(vec![certificate], PrivatePkcs8KeyDer::from(key.serialize_der()).into())
}
