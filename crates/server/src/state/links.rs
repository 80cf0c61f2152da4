//! The state of every link, and the freshness that follows from it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use hubkey_core::{Did, Link, MaxStaleness};
use hubkey_proto::v1::{Peer, PeerKind, Staleness};
use hubkey_sdk::{Address, printable};
use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::config::Config;
use crate::store::{Delivery, DidState};
use crate::support::clock;

/// DIDs that may wait to be fetched from the peers. One that finds no room asks again.
const MAX_WANTED: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    Peer(Address),
    /// A trusted hub and its announced endpoints, of which there is at least one.
    Followed(Did, Vec<Address>),
    Delivery(Delivery),
}

#[derive(Default)]
pub struct LinkState(Mutex<Traffic>);

#[derive(Default)]
pub struct Traffic {
    pub link: Link,
    pub connected: bool,
    pub sent: u64,
    pub received: u64,
    last_error: String,
}

#[derive(Default)]
pub struct Links {
    all: Mutex<HashMap<Route, Arc<LinkState>>>,
    /// Those that count toward freshness, apart, since every verdict reads them.
    configured: RwLock<Vec<(Address, Arc<LinkState>)>>,
    wanted: Mutex<BTreeSet<Did>>,
}

impl Links {
    /// Makes these the links, and returns the new ones.
    pub fn set_routes(&self, routes: HashSet<Route>) -> Vec<(Route, Arc<LinkState>)> {
        let mut all = self.all.lock();
        all.retain(|route, _| routes.contains(route));
        let added: Vec<_> = routes
            .into_iter()
            .filter(|route| !all.contains_key(route))
            .map(|route| (route, Arc::default()))
            .collect();
        all.extend(added.iter().cloned());
        let peers = all.iter().filter_map(|(route, state)| match route {
            Route::Peer(address) => Some((address.clone(), state.clone())),
            _ => None,
        });
        *self.configured.write() = peers.collect();
        added
    }

    /// The last time, in Unix milliseconds, that a peer which counts for this hub was caught up
    /// with.
    pub fn fresh_about(&self, hub: &Did, known: &DidState) -> Option<i64> {
        let configured = self.configured.read();
        let others = configured.iter().filter(|(address, _)| {
            !known.is_served_at(address)
                && (known.lost_by.is_empty() || !known.lost_by.contains(&address.url()))
        });
        others.filter_map(|(_, state)| state.lock().link.fresh_at(Some(hub))).max()
    }

    /// Carries what a hub's announcements show about the peers into this server's own heartbeats.
    pub fn note_servers_of(&self, hub: Did, known: &DidState) {
        for (_, state) in self.configured.read().iter().filter(|(peer, _)| known.is_served_at(peer))
        {
            state.lock().link.add_served(hub);
        }
    }

    /// The last time, in Unix milliseconds, that any configured peer was caught up with.
    pub fn heard_at(&self) -> Option<i64> {
        self.configured.read().iter().filter_map(|(_, state)| state.lock().link.heard_at()).max()
    }

    /// What this server is stale about.
    pub fn staleness(&self, config: &Config) -> Vec<Staleness> {
        let Some(limit) = config.max_staleness else { return Vec::new() };
        let links: Vec<Link> =
            self.configured.read().iter().map(|(_, state)| state.lock().link.clone()).collect();
        MaxStaleness(limit).report(&Vec::from_iter(&links), clock::now_ms())
    }

    /// Has this DID's chain fetched from the peers, in the background.
    pub fn ask_peers_for(&self, did: Did) {
        let mut wanted = self.wanted.lock();
        if wanted.len() < MAX_WANTED {
            wanted.insert(did);
        }
    }

    pub fn take_wanted(&self) -> BTreeSet<Did> {
        std::mem::take(&mut self.wanted.lock())
    }

    pub fn connected_peers(&self) -> Vec<Address> {
        let configured = self.configured.read();
        configured
            .iter()
            .filter(|(_, state)| state.lock().connected)
            .map(|(address, _)| address.clone())
            .collect()
    }

    /// Describes the links on these routes, started or not.
    pub fn describe(&self, routes: HashSet<Route>) -> Vec<Peer> {
        let all = self.all.lock();
        let idle = Arc::default();
        let mut peers: Vec<_> =
            routes.iter().map(|route| all.get(route).unwrap_or(&idle).describe(route)).collect();
        peers.sort_by_cached_key(|peer| {
            (peer.kind, peer.endpoint.as_ref().map(|endpoint| endpoint.url.clone()))
        });
        peers
    }
}

impl Route {
    fn address(&self) -> &Address {
        match self {
            Self::Peer(address) => address,
            Self::Followed(_, endpoints) => &endpoints[0],
            Self::Delivery(delivery) => &delivery.address,
        }
    }
}

impl LinkState {
    pub fn lock(&self) -> MutexGuard<'_, Traffic> {
        self.0.lock()
    }

    /// Notes a failure, and logs it unless it is the same one again.
    pub fn failed(&self, route: &Route, error: &anyhow::Error) {
        let text: String = printable(&format!("{error:#}")).chars().take(500).collect();
        let mut traffic = self.lock();
        if traffic.connected || traffic.last_error != text {
            tracing::warn!(peer = route.address().url(), "{text}");
        }
        (traffic.connected, traffic.last_error) = (false, text);
    }

    fn describe(&self, route: &Route) -> Peer {
        let traffic = self.lock();
        let (kind, hub) = match route {
            Route::Peer(_) => (PeerKind::Configured, traffic.link.serves().first()),
            Route::Followed(hub, _) => (PeerKind::Followed, Some(hub)),
            Route::Delivery(_) => (PeerKind::Delivery, None),
        };
        Peer {
            endpoint: Some(route.address().into()),
            kind: kind.into(),
            connected: traffic.connected,
            heard_at: traffic.link.heard_at().unwrap_or(0) / 1000,
            hub_did: hub.map(Did::to_string).unwrap_or_default(),
            last_error: if traffic.connected { String::new() } else { traffic.last_error.clone() },
            records_sent: traffic.sent,
            records_received: traffic.received,
        }
    }
}
