//! A TCP proxy on loopback that can be slow or cut, and that dials from an address of its own.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hubkey_sdk::{Address, Client};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep_until};

use crate::{PATIENCE, Server};

/// It runs on a thread of its own until it is dropped.
pub struct Proxy {
    address: Address,
    condition: watch::Sender<Condition>,
    connections: Arc<AtomicUsize>,
    traffic: Traffic,
}

/// The first bytes that callers have sent.
type Traffic = Arc<Mutex<Vec<u8>>>;
const MAX_TRAFFIC: usize = 4 << 20;

#[derive(Clone, Copy, Default)]
struct Condition {
    /// Of what the server sends.
    delay: Duration,
    is_cut: bool,
}

impl Proxy {
    /// The server sees its callers as 127.0.0.`host`.
    pub fn start(server: &Server, host: u8) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let port = listener.local_addr().unwrap().port();
        let invite =
            server.invite().replacen(&format!(":{}", server.port()), &format!(":{port}"), 1);
        let (condition, mut seen) = watch::channel(Condition::default());
        let (connections, traffic) = (Arc::default(), Traffic::default());
        let proxy = Self {
            address: invite.parse().unwrap(),
            condition,
            connections,
            traffic: traffic.clone(),
        };
        let (target, count) =
            (SocketAddr::from(([127, 0, 0, 1], server.port())), proxy.connections.clone());
        let condition = seen.clone();
        let accept = async move {
            let listener = TcpListener::from_std(listener).unwrap();
            while let Ok((caller, _)) = listener.accept().await {
                count.fetch_add(1, Relaxed);
                tokio::spawn(connect(
                    caller,
                    Ipv4Addr::new(127, 0, 0, host),
                    target,
                    condition.clone(),
                    traffic.clone(),
                ));
            }
        };
        std::thread::spawn(move || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.spawn(accept);
            runtime.block_on(async { drop(seen.wait_for(|_| false).await) });
        });
        proxy
    }

    /// With the server's pin.
    pub fn address(&self) -> Address {
        self.address.clone()
    }

    /// A new connection with no token.
    pub fn anonymous(&self) -> Client {
        Client::builder(self.address()).timeout(PATIENCE).build().unwrap()
    }

    /// Holds back whatever the server sends from now on, in order.
    pub fn delay(&self, delay: Duration) {
        self.condition.send_modify(|condition| condition.delay = delay);
    }

    /// Ends every connection and takes no new one, or goes back to work.
    pub fn cut(&self, is_cut: bool) {
        self.condition.send_modify(|condition| condition.is_cut = is_cut);
    }

    /// The first megabytes that callers have sent.
    pub fn traffic(&self) -> Vec<u8> {
        self.traffic.lock().unwrap().clone()
    }

    /// How many it has accepted.
    pub fn connections(&self) -> usize {
        self.connections.load(Relaxed)
    }
}

async fn connect(
    caller: TcpStream,
    from: Ipv4Addr,
    target: SocketAddr,
    mut condition: watch::Receiver<Condition>,
    traffic: Traffic,
) -> std::io::Result<()> {
    let socket = TcpSocket::new_v4()?;
    socket.bind((from, 0).into())?;
    let server = socket.connect(target).await?;
    caller.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let ((mut from_caller, to_caller), (from_server, mut to_server)) =
        (caller.into_split(), server.into_split());
    let delays = condition.clone();
    let forward = async {
        let mut buffer = [0; 16 << 10];
        while let size @ 1.. = from_caller.read(&mut buffer).await? {
            if let Some(mut seen) = traffic.lock().ok().filter(|seen| seen.len() < MAX_TRAFFIC) {
                seen.extend(&buffer[..size]);
            }
            to_server.write_all(&buffer[..size]).await?;
        }
        Ok(())
    };
    tokio::select! {
        biased;
        _ = condition.wait_for(|condition| condition.is_cut) => Ok(()),
        ended = forward => ended,
        ended = copy_late(from_server, to_caller, delays) => ended,
    }
}

async fn copy_late(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    condition: watch::Receiver<Condition>,
) -> std::io::Result<()> {
    let (sender, mut receiver) = mpsc::channel(4096);
    let reading = async move {
        let mut buffer = [0; 16 << 10];
        while let Ok(size @ 1..) = from.read(&mut buffer).await {
            let due = Instant::now() + condition.borrow().delay;
            drop(sender.send((due, buffer[..size].to_vec())).await);
        }
        Ok(())
    };
    let writing = async {
        while let Some((due, bytes)) = receiver.recv().await {
            if due > Instant::now() {
                sleep_until(due).await;
            }
            to.write_all(&bytes).await?;
        }
        Ok(())
    };
    tokio::try_join!(reading, writing).map(drop)
}
