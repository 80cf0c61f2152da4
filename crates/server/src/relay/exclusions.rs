//! Finds the hubs that a configured peer does not count for, where only the store shows it: the hub
//! has announced the peer's address, or the peer has dropped one of its records. A verdict looks
//! that up for its own hub. This list is for the server's heartbeats and status.

use std::collections::{BTreeSet, HashMap};

use hubkey_core::Did;
use hubkey_sdk::Address;

use super::SETTLE;
use crate::error::Result;
use crate::state::App;

/// For each peer, of kept chains and again of strangers'. Anyone can announce any address, and a
/// heartbeat that names over 256 hubs counts for none.
const MAX_ANNOUNCERS: usize = 64;

#[derive(Default)]
struct Scan {
    /// The peers, trusted hubs and history of the store that the scan began with.
    began_with: (Vec<Address>, Vec<Did>, u64),
    reached: i64,
    /// By peer, and by whether their chains are kept.
    announcers: HashMap<(Address, bool), BTreeSet<Did>>,
}

/// Runs until it is dropped.
pub async fn run(app: &App) {
    let (mut head, mut scan) = (app.cache.head(), Scan::default());
    loop {
        head.mark_unchanged();
        // After the supervisor has had time to start a new peer's link.
        tokio::time::sleep(2 * SETTLE).await;
        if scan.advance(app).await.is_ok() {
            drop(head.changed().await);
        }
    }
}

impl Scan {
    async fn advance(&mut self, app: &App) -> Result<()> {
        let (links, head) = (app.links.configured().clone(), app.cache.latest());
        let peers = Vec::from_iter(links.iter().map(|link| link.remote.address.clone()));
        if peers.is_empty() {
            return Ok(());
        }
        let trusted = app.cache.settings().await?.trusted_hubs.clone();
        let began_with = (peers.clone(), trusted, head.history);
        if began_with != self.began_with {
            *self = Self { began_with, ..Self::default() };
        }
        while self.reached < head.position.seq {
            let mut snapshot = app.read().await?;
            let (found, reached) = snapshot.hubs_announcing(&peers, self.reached).await?;
            for (hub, peer) in found {
                let is_kept = !snapshot.kept_among(&[hub]).await?.is_empty();
                let announcers = self.announcers.entry((peer, is_kept)).or_default();
                if announcers.len() < MAX_ANNOUNCERS {
                    announcers.insert(hub);
                }
            }
            self.reached = reached;
        }

        let gaps = app.read().await?.peer_gaps().await?;
        for (link, peer) in links.iter().zip(peers) {
            let announcers = [true, false].map(|kept| self.announcers.get(&(peer.clone(), kept)));
            let lacking = gaps.iter().filter(|(_, url)| *url == peer.url()).map(|(did, _)| did);
            link.lock().excluded =
                announcers.into_iter().flatten().flatten().chain(lacking).copied().collect();
        }
        Ok(())
    }
}
