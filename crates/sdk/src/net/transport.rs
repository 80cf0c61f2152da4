//! Opening connections: name resolution, the address rule, TCP and TLS.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint};

use super::TlsFiles;
use crate::{Address, Error, Reach, certificate_pin};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

#[derive(Clone)]
pub(crate) struct Dialer {
    address: Address,
    reach: Reach,
    tls: Option<Arc<ClientConfig>>,
}

impl Dialer {
    pub(crate) fn new(address: Address, reach: Reach, files: &TlsFiles) -> Result<Self, Error> {
        let tls = address.is_tls().then(|| files.config(address.pin())).transpose()?;
        Ok(Self { address, reach, tls: tls.map(Arc::new) })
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
        Ok(endpoint.connect_with_connector_lazy(tower::service_fn(move |_| {
            let dialer = self.clone();
            async move { dialer.explain(dialer.connect()).await.map(TokioIo::new) }
        })))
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
        let mut failure = io::Error::other(
            "it is a loopback, private or link-local address, which an announcement may not name",
        );
        for target in tokio::net::lookup_host((self.address.host(), self.address.port())).await? {
            let ip = target.ip();
            if !self.reach.allows(ip) || (self.tls.is_none() && !ip.is_loopback()) {
                continue;
            }
            match TcpStream::connect(target).await {
                Ok(stream) => return stream.set_nodelay(true).map(|()| stream),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    /// Bounds an attempt in time, and words its failure for a person.
    async fn explain<T>(&self, attempt: impl Future<Output = io::Result<T>>) -> io::Result<T> {
        let error = match tokio::time::timeout(CONNECT_TIMEOUT, attempt).await {
            Ok(Ok(stream)) => return Ok(stream),
            Ok(Err(error)) => error,
            Err(_) => io::ErrorKind::TimedOut.into(),
        };
        let cause = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(rustls::Error::InvalidCertificate(
                CertificateError::ApplicationVerificationFailure,
            )) => "its TLS certificate does not match the pin".to_owned(),
            Some(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
                "no trusted CA signed its TLS certificate; use the server's invite, which has a pin"
                    .to_owned()
            }
            Some(rustls::Error::InvalidMessage(_)) => "it does not speak TLS".to_owned(),
            _ => error.to_string(),
        };
        Err(io::Error::other(format!("cannot connect to {}: {cause}", self.address.url())))
    }
}
