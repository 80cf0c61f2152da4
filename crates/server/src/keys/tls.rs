//! The server's certificate: the operator's, or one that it signs itself.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::RwLock;
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer};
use rustls::server::danger::ClientCertVerifier;
use rustls::server::{ClientHello, ResolvesServerCert, WebPkiClientVerifier};
use rustls::sign::CertifiedKey;
use rustls::{RootCertStore, ServerConfig};
use zeroize::Zeroizing;

use crate::config::Storage;
use crate::keys::SealKey;
use crate::store::{GeneratedTls, Store, WritePriority};
use crate::support::files;

const SEAL_LABEL: &[u8] = b"tls";

/// The certificate in use and its pin. It can be replaced while the server runs.
#[derive(Debug)]
pub struct Certificate(RwLock<(Arc<CertifiedKey>, [u8; 32])>);

impl Certificate {
    pub fn from_files(chain: &Path, key: &Path) -> Result<Self> {
        let certificates = read_certificates(chain)?;
        let private = PrivateKeyDer::from_pem_file(key)
            .with_context(|| format!("cannot read the TLS key {}", key.display()))?;
        Self::new(certificates, private)
            .with_context(|| format!("cannot use {} with {}", chain.display(), key.display()))
    }

    /// The self-signed certificate, also written to the data directory for clients to trust.
    /// A new host name gets a new certificate with the same key, so the pin stays.
    pub async fn generated(
        store: &Store,
        seal: &SealKey,
        storage: &Storage,
        host: &str,
    ) -> Result<Self> {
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
        Self::new(vec![certificate], PrivatePkcs8KeyDer::from(key.serialize_der()).into())
    }

    fn new(chain: Vec<CertificateDer<'static>>, key: PrivateKeyDer<'static>) -> Result<Self> {
        let pin =
            hubkey_sdk::certificate_pin(chain.first().context("there is no PEM certificate")?)?;
        let certified = CertifiedKey::from_der(chain, key, &default_provider())?;
        Ok(Self(RwLock::new((Arc::new(certified), pin))))
    }

    pub fn pin(&self) -> [u8; 32] {
        self.0.read().1
    }

    /// Uses `other` for new connections, and says whether it differs.
    pub fn replace(&self, other: Self) -> bool {
        let old = std::mem::replace(&mut *self.0.write(), other.0.into_inner());
        old.0.cert != self.0.read().0.cert
    }

    /// With `client_ca`, only clients with a certificate from one of its CAs get in.
    pub fn server_config(self: Arc<Self>, client_ca: Option<ClientCa>) -> Result<ServerConfig> {
        let clients = client_ca.map_or_else(WebPkiClientVerifier::no_client_auth, |ca| ca.0);
        let mut config = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_cert_resolver(self);
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(config)
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.0.read().0.clone())
    }
}

/// The CAs whose clients may connect.
pub struct ClientCa(Arc<dyn ClientCertVerifier>);

impl ClientCa {
    pub fn read(file: &Path) -> Result<Self> {
        let unusable = || format!("cannot use {} as the clients' CA", file.display());
        let mut roots = RootCertStore::empty();
        for certificate in read_certificates(file)? {
            roots.add(certificate).with_context(unusable)?;
        }
        let verifier =
            WebPkiClientVerifier::builder_with_provider(roots.into(), default_provider().into());
        verifier.build().map(Self).with_context(unusable)
    }
}

fn read_certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let certificates = CertificateDer::pem_file_iter(file).and_then(Iterator::collect);
    certificates.with_context(|| format!("cannot read the certificate {}", file.display()))
}
