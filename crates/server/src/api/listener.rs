//! Accepting connections, a bounded number of them, and closing those that strangers leave idle
//! or do not read from.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, Sleep};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::either::Either;
use tonic::transport::server::Connected;

use crate::keys::Tls;
use crate::limits::{Permit, Quota, Source};
use crate::telemetry::METRICS;
use crate::telemetry::Throttle;

/// For other hosts, and again for loopback, so that the host's own admin always gets in.
const CONNECTIONS: u64 = 4096;
/// One source gets this fraction of them.
const SOURCE_SHARE: usize = 8;
/// A third for each kind of connection, and one for the store, the peers and the metrics.
const FILES: u64 = 3 * CONNECTIONS;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_CALL_TIMEOUT: Duration = Duration::from_secs(10);
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// A response has this long to be read, and one more second for each [`BYTES_PER_SECOND`].
const READ_TIMEOUT: Duration = Duration::from_secs(15);
const BYTES_PER_SECOND: u32 = 32 << 10;
const CHECK_EVERY: Duration = Duration::from_secs(3);

pub struct Connection {
    stream: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    caller: Caller,
    /// `None` once a token has been shown. Closing could then cross with a `Verify` on its way,
    /// which must not be sent again; HTTP/2 pings find the dead ones.
    idle_check: Option<Pin<Box<Sleep>>>,
    _permit: Permit,
}

/// The other end of a connection, as each of its calls sees it.
#[derive(Clone)]
pub struct Caller {
    pub source: Source,
    usage: Arc<Mutex<Usage>>,
}

/// A call in progress, until it is dropped.
pub struct Activity {
    usage: Arc<Mutex<Usage>>,
    has_token: bool,
}

/// Part of a response, which closes its connection unless it is dropped in time. Nothing less frees
/// what the connection has buffered.
pub struct Unread {
    usage: Arc<Mutex<Usage>>,
    key: (Instant, u64),
}

#[derive(Default)]
struct Usage {
    calls: usize,
    last_call_ended: Option<Instant>,
    has_token: bool,
    /// The deadline and number of each [`Unread`].
    unread: BTreeSet<(Instant, u64)>,
    last_number: u64,
}

/// Accepts until the stream is dropped.
pub fn incoming(
    listener: TcpListener,
    tls: Option<Arc<Tls>>,
) -> ReceiverStream<io::Result<Connection>> {
    let (sender, receiver) = mpsc::channel(64);
    let limit = connection_limit();
    let quota = Quota::new(limit, limit.div_ceil(SOURCE_SHARE), "too many connections are open");
    tokio::spawn(async move {
        loop {
            let (stream, ip) = tokio::select! {
                accepted = accept(&listener) => accepted,
                () = sender.closed() => return,
            };
            let source = Source::from(ip);
            let Ok(_permit) = quota.take((!ip.is_loopback()).then_some(source), 1) else {
                METRICS.refused_connections.inc();
                continue;
            };
            let (sender, tls) =
                (sender.clone(), tls.as_ref().map(|tls| tls.server_config().into()));
            tokio::spawn(async move {
                match handshake(stream, tls).await {
                    Ok(stream) => {
                        let caller = Caller { source, usage: Arc::default() };
                        let idle_check = Some(Box::pin(tokio::time::sleep(FIRST_CALL_TIMEOUT)));
                        drop(
                            sender
                                .send(Ok(Connection { stream, caller, idle_check, _permit }))
                                .await,
                        )
                    }
                    Err(error) => tracing::debug!("no TLS handshake with {ip}: {error}"),
                }
            });
        }
    });
    ReceiverStream::new(receiver)
}

/// The next connection, waiting out any error.
pub async fn accept(listener: &TcpListener) -> (TcpStream, IpAddr) {
    static FAILED: Throttle = Throttle::new();
    loop {
        match listener.accept().await {
            Ok((stream, remote)) => return (stream, remote.ip().to_canonical()),
            Err(error) if FAILED.is_due() => tracing::warn!("cannot accept a connection: {error}"),
            Err(_) => {}
        }
        // Usually the process is out of file descriptors, which takes a moment to pass.
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

/// Connections must run out before file descriptors do, or they would starve the store.
fn connection_limit() -> usize {
    let files = rlimit::increase_nofile_limit(FILES).unwrap_or(1024).min(FILES);
    let limit = CONNECTIONS * files / FILES;
    if limit < CONNECTIONS {
        tracing::info!("with {files} open files allowed, the limit is {limit} connections");
    }
    limit as usize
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

impl Caller {
    pub fn begin_call(&self, has_token: bool) -> Activity {
        let mut usage = self.usage.lock();
        usage.calls += 1;
        usage.has_token |= has_token;
        Activity { usage: self.usage.clone(), has_token }
    }
}

impl Activity {
    /// `None` for a caller with a token, who may read at its own pace.
    pub fn await_reader(&self, bytes: usize) -> Option<Unread> {
        (!self.has_token).then(|| {
            let allowed = READ_TIMEOUT + Duration::from_secs(bytes as u64) / BYTES_PER_SECOND;
            let mut usage = self.usage.lock();
            usage.last_number += 1;
            let key = (Instant::now() + allowed, usage.last_number);
            usage.unread.insert(key);
            Unread { usage: self.usage.clone(), key }
        })
    }
}

impl Drop for Unread {
    fn drop(&mut self) {
        self.usage.lock().unread.remove(&self.key);
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        let mut usage = self.usage.lock();
        usage.calls -= 1;
        usage.last_call_ended = Some(Instant::now());
    }
}

impl Connection {
    /// Only calls count as use: a trickle of bytes or pings keeps nothing open.
    fn check_in_use(&mut self, cx: &mut Context<'_>) -> io::Result<()> {
        while let Some(timer) = &mut self.idle_check
            && timer.as_mut().poll(cx).is_ready()
        {
            let (usage, now) = (self.caller.usage.lock(), Instant::now());
            let last_used = if usage.calls > 0 { Some(now) } else { usage.last_call_ended };
            let is_unread = usage.unread.first().is_some_and(|(deadline, _)| *deadline <= now);
            match last_used.map(|time| time + IDLE_TIMEOUT) {
                _ if usage.has_token => self.idle_check = None,
                Some(deadline) if deadline > now && !is_unread => {
                    timer.as_mut().reset(deadline.min(now + CHECK_EVERY));
                }
                _ => return Err(io::ErrorKind::TimedOut.into()),
            }
        }
        Ok(())
    }
}

impl Connected for Connection {
    type ConnectInfo = Caller;

    fn connect_info(&self) -> Caller {
        self.caller.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.check_in_use(cx)?;
        Pin::new(&mut self.stream).poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.check_in_use(cx)?;
        Pin::new(&mut self.stream).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
