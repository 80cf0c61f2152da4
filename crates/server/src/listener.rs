//! Accepting connections, a bounded number of them, each with its own TLS handshake.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::either::Either;
use tonic::transport::server::Connected;

use crate::limits::{Census, Place, Source};

/// For other hosts, and again for loopback, so that the host's own admin always gets in.
const CONNECTIONS: usize = 4096;
const CONNECTIONS_PER_SOURCE: usize = 512;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Connection {
    stream: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    source: Source,
    _place: Place,
}

/// Accepts until the stream is dropped.
pub fn incoming(
    listener: TcpListener,
    tls: Option<rustls::ServerConfig>,
) -> ReceiverStream<io::Result<Connection>> {
    let (sender, receiver) = mpsc::channel(64);
    let tls = tls.map(|config| TlsAcceptor::from(Arc::new(config)));
    let census = Census::new(CONNECTIONS, CONNECTIONS_PER_SOURCE);
    tokio::spawn(async move {
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                () = sender.closed() => return,
            };
            let (stream, ip) = match accepted {
                Ok((stream, remote)) => (stream, remote.ip().to_canonical()),
                Err(error) => {
                    // Usually the process is out of file descriptors, which takes a moment to pass.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                }
            };
            let source = Source::from(ip);
            let Ok(place) = census.enter((!ip.is_loopback()).then_some(source)) else { continue };
            let (sender, tls) = (sender.clone(), tls.clone());
            tokio::spawn(async move {
                match handshake(stream, tls).await {
                    Ok(stream) => {
                        drop(sender.send(Ok(Connection { stream, source, _place: place })).await)
                    }
                    Err(error) => tracing::debug!("no TLS handshake with {ip}: {error}"),
                }
            });
        }
    });
    ReceiverStream::new(receiver)
}

async fn handshake(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
) -> io::Result<Either<TcpStream, Box<TlsStream<TcpStream>>>> {
    stream.set_nodelay(true)?;
    Ok(match tls {
        None => Either::Left(stream),
        Some(tls) => Either::Right(Box::new(
            tokio::time::timeout(HANDSHAKE_TIMEOUT, tls.accept(stream)).await??,
        )),
    })
}

impl Connected for Connection {
    type ConnectInfo = Source;

    fn connect_info(&self) -> Source {
        self.source
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
