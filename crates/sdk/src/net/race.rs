//! Dialling a name's addresses side by side, so that a silent one delays the rest only a little
//! (RFC 8305).

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::net::TcpStream;

const HEAD_START: Duration = Duration::from_millis(250);

/// A name can list any number of other people's addresses.
const MAX_TARGETS: usize = 8;

/// `None` if there is no target.
pub(super) async fn connect(targets: Vec<SocketAddr>) -> Option<io::Result<TcpStream>> {
    let (mut waiting, mut tries) = (by_turns(targets), FuturesUnordered::new());
    loop {
        tries.extend(waiting.next().map(TcpStream::connect));
        let outcome = match waiting.len() {
            0 => tries.next().await?,
            _ => match tokio::time::timeout(HEAD_START, tries.next()).await {
                Ok(outcome) => outcome?,
                Err(_) => continue,
            },
        };
        if outcome.is_ok() || (tries.is_empty() && waiting.len() == 0) {
            return Some(outcome);
        }
    }
}

/// Alternates between IPv4 and IPv6, since one of them is often broken as a whole.
fn by_turns(targets: Vec<SocketAddr>) -> std::vec::IntoIter<SocketAddr> {
    let mut seen = [0, 0];
    let mut ranked = Vec::from_iter(targets.into_iter().map(|target| {
        let rank = &mut seen[usize::from(target.is_ipv4())];
        *rank += 1;
        (*rank, target)
    }));
    ranked.sort_by_key(|(rank, _)| *rank);
    Vec::from_iter(ranked.into_iter().map(|(_, target)| target).take(MAX_TARGETS)).into_iter()
}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;

    #[tokio::test]
    async fn a_silent_or_refusing_address_does_not_hide_the_next() {
        let socket = || {
            let socket = TcpSocket::new_v4().unwrap();
            socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
            (socket.local_addr().unwrap(), socket)
        };
        let ((refusing, _bound), (silent, full)) = (socket(), socket());
        // Once its queue is full, the kernel ignores further callers.
        let _listener = full.listen(0).unwrap();
        let _queued = TcpStream::connect(silent).await.unwrap();
        let open = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let target = open.local_addr().unwrap();

        let stream = connect(vec![silent, refusing, target]).await.unwrap().unwrap();
        assert_eq!(stream.peer_addr().unwrap(), target);
        assert!(connect(vec![refusing]).await.unwrap().is_err());
        assert!(connect(Vec::new()).await.is_none());
    }
}
