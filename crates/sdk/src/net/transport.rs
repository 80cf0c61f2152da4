//! Opening connections: name resolution, the address rule, TCP and TLS.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use rustls::{AlertDescription, CertificateError, ClientConfig};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::Endpoint;

use super::proxy::Proxies;
use super::{Channel, TlsFiles, race};
use crate::support::utc;
use crate::{Address, Error, Reach, certificate_pin};

const DIAGNOSIS_TIMEOUT: Duration = Duration::from_secs(2);

/// The first byte of a TLS alert.
const ALERT: u8 = 21;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The ways out when a server's certificate is refused, which depend on who dials whom.
#[derive(Clone, Copy)]
pub struct Advice {
    /// For a certificate that does not match the pin.
    pub wrong_pin: &'static str,
    /// For a certificate that no trusted CA has signed.
    pub unknown_ca: &'static str,
}

impl Advice {
    /// For any program and any server.
    pub const GENERAL: Self = Self {
        wrong_pin: "if its operator has replaced the certificate or put a proxy in front, get the \
            new invite",
        unknown_ca: "use the server's invite if that has a pin, or trust its private CA, as with \
            SSL_CERT_FILE",
    };

    /// For the owner's tools, and a server that is not the hub's own.
    pub const OWNERS_PEER: Self = Self {
        unknown_ca: "name its private CA with --peer-ca-file or SSL_CERT_FILE, or use an invite \
            that has a pin",
        ..Self::GENERAL
    };

    /// For the owner's tools, and a witness.
    pub const OWNERS_WITNESS: Self = Self {
        wrong_pin: "if the witness has a new certificate, the hub's owner needs a new ticket from \
            it, for `hubkey witness add`",
        ..Self::OWNERS_PEER
    };
}

#[derive(Clone)]
pub(crate) struct Dialer {
    address: Address,
    reach: Reach,
    tls: Option<Arc<ClientConfig>>,
    proxies: Option<Proxies>,
    timeout: Duration,
    advice: Advice,
}

impl Dialer {
    pub(crate) fn new(
        address: Address,
        reach: Reach,
        files: &TlsFiles,
        proxies: Option<Proxies>,
        timeout: Duration,
    ) -> Result<Self, Error> {
        let tls = address.is_tls().then(|| files.config(address.pin())).transpose()?;
        Ok(Self {
            address,
            reach,
            tls: tls.map(Arc::new),
            proxies,
            timeout,
            advice: Advice::GENERAL,
        })
    }

    pub(crate) fn advising(self, advice: Advice) -> Self {
        Self { advice, ..self }
    }

    pub(super) fn url(&self) -> String {
        self.address.url()
    }

    /// A channel that connects on first use and after a failure. It never repeats a request or
    /// follows a redirect.
    pub(crate) fn into_channel(self) -> Result<Channel, Error> {
        let origin = self
            .address
            .url()
            .parse()
            .map_err(|_| Error::Invalid(format!("{} is not a server address", self.address)))?;
        // The connector below picks the host and does the TLS, so tonic gets a plain placeholder.
        let endpoint = Endpoint::from_static("http://localhost")
            .origin(origin)
            .http2_keep_alive_interval(Duration::from_secs(20))
            .keep_alive_timeout(Duration::from_secs(10));
        let dialer = self.clone();
        let connector = tower::service_fn(move |_| {
            let dialer = dialer.clone();
            async move { dialer.explain(dialer.connect()).await.map(TokioIo::new) }
        });
        Ok(Channel::new(endpoint.connect_with_connector_lazy(connector), self))
    }

    /// Why the server ends a connection as soon as it is made, if another try shows that. Under
    /// HTTP/2 the cause is lost, or comes out as a frame of the wrong size.
    pub(super) async fn diagnose(&self) -> Option<String> {
        let first_byte = async {
            let mut stream = self.connect().await?;
            if self.tls.is_none() {
                stream.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await?;
            }
            stream.read_u8().await
        };
        let cause = match tokio::time::timeout(DIAGNOSIS_TIMEOUT, first_byte).await.ok()? {
            Ok(ALERT) if self.tls.is_none() => "it speaks TLS; use its https invite".to_owned(),
            Ok(_) => return None,
            Err(error) => in_words(&error, self.advice)?,
        };
        Some(format!("cannot connect to {}: {cause}", self.url()))
    }

    /// The pin of the certificate that the server presents, once that has passed its check.
    pub(crate) async fn presented_pin(&self) -> Result<[u8; 32], Error> {
        let Some(config) = &self.tls else {
            return Err(Error::Invalid(format!("{} is not a TLS address", self.address)));
        };
        let stream = self.explain(self.connect_tls(config)).await;
        let stream = stream.map_err(|error| tonic::Status::unavailable(error.to_string()))?;
        let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
        certificate_pin(certificate.ok_or_else(|| Error::BadAnswer("no certificate".to_owned()))?)
    }

    /// A TLS connection to a website, which may not speak HTTP/2.
    #[cfg(feature = "owner")]
    pub(crate) async fn connect_http1(&self) -> io::Result<TlsStream<TcpStream>> {
        let mut config = self.tls.as_deref().cloned().ok_or(io::ErrorKind::InvalidInput)?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        self.explain(self.connect_tls(&Arc::new(config))).await
    }

    async fn connect(&self) -> io::Result<Box<dyn Stream>> {
        Ok(match &self.tls {
            Some(config) => Box::new(self.connect_tls(config).await?),
            None => Box::new(self.connect_tcp().await?),
        })
    }

    async fn connect_tls(&self, config: &Arc<ClientConfig>) -> io::Result<TlsStream<TcpStream>> {
        let name = ServerName::try_from(self.address.host()).map_err(io::Error::other)?;
        TlsConnector::from(config.clone()).connect(name, self.connect_tcp().await?).await
    }

    async fn connect_tcp(&self) -> io::Result<TcpStream> {
        let out_of_reach = || {
            io::Error::other(
                "it is a loopback, private or link-local address, which only an admin may name; a \
                 server lifts that rule with --allow-private-endpoints",
            )
        };
        let (host, port) = (self.address.host(), self.address.port());
        let stream = match self.proxies.as_ref().and_then(|proxies| proxies.route(&self.address)) {
            Some(_) if host.parse().is_ok_and(|ip| !self.reach.allows(ip)) => {
                return Err(out_of_reach());
            }
            Some(route) => route.connect().await?,
            None => {
                let targets = tokio::net::lookup_host((host, port)).await?.filter(|target| {
                    self.reach.allows(target.ip())
                        && (self.tls.is_some() || target.ip().is_loopback())
                });
                race::connect(targets.collect()).await.ok_or_else(out_of_reach)??
            }
        };
        stream.set_nodelay(true).map(|()| stream)
    }

    /// Bounds an attempt in time, and words its failure for a person.
    async fn explain<T>(&self, attempt: impl Future<Output = io::Result<T>>) -> io::Result<T> {
        let error = match tokio::time::timeout(self.timeout, attempt).await {
            Ok(Ok(stream)) => return Ok(stream),
            Ok(Err(error)) => error,
            Err(_) => io::ErrorKind::TimedOut.into(),
        };
        let cause = in_words(&error, self.advice).unwrap_or_else(|| error.to_string());
        Err(io::Error::other(Unconnected(format!("cannot connect to {}: {cause}", self.url()))))
    }
}

/// A failure to connect, which is in words already.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Unconnected(String);

fn in_words(error: &io::Error, advice: Advice) -> Option<String> {
    use AlertDescription::{
        BadCertificate, CertificateExpired, CertificateRequired, CertificateUnknown, DecryptError,
        UnknownCA, UnsupportedCertificate,
    };
    use rustls::Error::{AlertReceived, InvalidCertificate, InvalidMessage};

    let words: &str = match error.get_ref()?.downcast_ref()? {
        InvalidCertificate(CertificateError::ApplicationVerificationFailure) => {
            &format!("its TLS certificate does not match the pin; {}", advice.wrong_pin)
        }
        InvalidCertificate(CertificateError::UnknownIssuer) => {
            &format!("no trusted CA signed its TLS certificate; {}", advice.unknown_ca)
        }
        InvalidCertificate(CertificateError::ExpiredContext { not_after, .. }) => &format!(
            "its TLS certificate expired at {}; its operator has to renew it",
            utc(not_after.as_secs() as i64)
        ),
        InvalidCertificate(CertificateError::NotValidYetContext { not_before, .. }) => &format!(
            "its TLS certificate starts at {}; check this machine's clock",
            utc(not_before.as_secs() as i64)
        ),
        InvalidCertificate(CertificateError::Other(other)) => match other.to_string().as_str() {
            "CaUsedAsEndEntity" => {
                "its TLS certificate is a CA's, and not a server's; only a pin accepts that"
            }
            "UnsupportedCertVersion" => {
                "its TLS certificate is X.509 version 1; it needs one of version 3"
            }
            _ => return None,
        },
        InvalidMessage(_) => "it does not speak TLS",
        AlertReceived(CertificateRequired) => {
            "it requires a client certificate, and none was given"
        }
        AlertReceived(
            BadCertificate
            | CertificateExpired
            | CertificateUnknown
            | DecryptError
            | UnknownCA
            | UnsupportedCertificate,
        ) => "it refuses the client certificate, which may be expired or from another CA",
        _ => return None,
    };
    Some(words.to_owned())
}
