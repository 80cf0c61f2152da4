//! The state of every link, and the freshness that follows from it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use hubkey_core::{Did, Link, MaxStaleness};
use hubkey_proto::v1::{Peer, PeerKind, Staleness};
use hubkey_sdk::{Address, printable};
use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard};

use super::remote::{Remote, RemoteKind};
use crate::config::Config;
use crate::store::{Delivery, DidState};
use crate::support::clock;

/// A link that has failed for this long needs a person.
const KEEPS_FAILING: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    Peer(Address),
    /// A trusted hub and its announced endpoints, of which there is at least one.
    Followed(Did, Vec<Address>),
    Delivery(Delivery),
}

pub struct LinkState {
    /// For a configured peer, the chains that it is asked for by name.
    pub remote: Arc<Remote>,
    traffic: Mutex<Traffic>,
}

/// The two directions fail apart.
#[derive(Clone, Copy)]
pub enum Direction {
    In = 0,
    Out = 1,
}

#[derive(Default)]
pub struct Traffic {
    pub link: Link,
    /// Hubs that the peer does not count for, as the store shows and its heartbeats do not.
    pub excluded: BTreeSet<Did>,
    /// The peer's last loss that may have hit a chain which is kept here.
    pub missed_at: i64,
    pub connected: bool,
    pub sent: u64,
    pub received: u64,
    failures: [Option<Failure>; 2],
}

struct Failure {
    since: Instant,
    cause: String,
}

#[derive(Default)]
pub struct Links {
    all: Mutex<HashMap<Route, Arc<LinkState>>>,
    /// Those that count toward freshness, apart, since every verdict reads them.
    configured: RwLock<Vec<Arc<LinkState>>>,
}

impl Links {
    /// Makes these the links, and returns the new ones.
    pub fn set_routes(&self, routes: HashSet<Route>) -> Vec<(Route, Arc<LinkState>)> {
        let mut all = self.all.lock();
        all.retain(|route, _| routes.contains(route));
        let added =
            Vec::from_iter(routes.into_iter().filter(|it| !all.contains_key(it)).map(|route| {
                let state = Arc::new(LinkState::new(&route));
                (route, state)
            }));
        all.extend(added.iter().cloned());
        let peers = all.iter().filter(|(route, _)| matches!(route, Route::Peer(_)));
        *self.configured.write() = peers.map(|(_, state)| state.clone()).collect();
        added
    }

    pub fn configured(&self) -> RwLockReadGuard<'_, Vec<Arc<LinkState>>> {
        self.configured.read()
    }

    /// The last time, in Unix milliseconds, that a peer which counts for this hub was caught up
    /// with. `matters` says whether a loss at the given time keeps a peer from counting.
    pub fn fresh_about(
        &self,
        hub: &Did,
        known: &DidState,
        matters: impl Fn(i64) -> bool,
    ) -> Option<i64> {
        let configured = self.configured.read();
        let others = configured.iter().filter(|state| {
            let address = &state.remote.address;
            !known.is_served_at(address)
                && (known.lost_by.is_empty() || !known.lost_by.contains(&address.url()))
        });
        let fresh_at = |traffic: MutexGuard<'_, Traffic>| {
            traffic.link.fresh_at(Some(hub)).filter(|_| !matters(traffic.missed_at))
        };
        others.filter_map(|state| fresh_at(state.lock())).max()
    }

    /// Whether a configured peer is connected that is not known as the hub's own server.
    pub fn has_independent_peer(&self, hub: &Did) -> bool {
        self.configured.read().iter().map(|state| state.lock()).any(|traffic| {
            traffic.connected
                && traffic.link.fresh_at(Some(hub)).is_some()
                && !traffic.excluded.contains(hub)
        })
    }

    /// The last time, in Unix milliseconds, that any configured peer was caught up with.
    pub fn heard_at(&self) -> Option<i64> {
        self.configured.read().iter().filter_map(|state| state.lock().link.heard_at()).max()
    }

    /// The latest of the configured peers' [`Traffic::missed_at`].
    pub fn missed_at(&self) -> i64 {
        self.configured.read().iter().map(|state| state.lock().missed_at).max().unwrap_or(0)
    }

    /// What this server is stale about, as far as its links show.
    pub fn staleness(&self, config: &Config) -> Vec<Staleness> {
        let Some(limit) = config.max_staleness else { return Vec::new() };
        let links = Vec::from_iter(self.configured.read().iter().map(|state| {
            let traffic = state.lock();
            let mut link = traffic.link.clone();
            traffic.excluded.iter().for_each(|hub| link.add_served(*hub));
            link
        }));
        MaxStaleness(limit).report(&Vec::from_iter(&links), clock::now_ms())
    }

    /// The URL of each link that keeps failing, with the cause.
    pub fn failing(&self) -> Vec<(String, String)> {
        let mut failing = Vec::new();
        for state in self.all.lock().values() {
            let traffic = state.lock();
            let mut failures = traffic.failures.iter().flatten();
            let lasting = failures.find(|failure| failure.since.elapsed() >= KEEPS_FAILING);
            failing.extend(lasting.map(|it| (state.remote.address.url(), it.cause.clone())));
        }
        failing.sort();
        failing
    }

    /// Describes the links on these routes, started or not.
    pub fn describe(&self, routes: HashSet<Route>) -> Vec<Peer> {
        let all = self.all.lock();
        let mut peers = Vec::from_iter(routes.iter().map(|route| match all.get(route) {
            Some(state) => state.describe(route),
            None => LinkState::new(route).describe(route),
        }));
        peers.sort_by_cached_key(|peer| {
            (peer.kind, peer.endpoint.as_ref().map(|endpoint| endpoint.url.clone()))
        });
        peers
    }
}

impl LinkState {
    fn new(route: &Route) -> Self {
        let address = match route {
            Route::Peer(address) => address,
            Route::Followed(_, endpoints) => &endpoints[0],
            Route::Delivery(delivery) => &delivery.address,
        };
        Self { remote: Remote::new(address.clone(), RemoteKind::Peer), traffic: Mutex::default() }
    }

    pub fn lock(&self) -> MutexGuard<'_, Traffic> {
        self.traffic.lock()
    }

    pub fn worked(&self, direction: Direction) {
        self.lock().failures[direction as usize] = None;
    }

    /// Notes a failure, and logs it unless it is the same one again.
    pub fn failed(&self, direction: Direction, error: &anyhow::Error) {
        let (cause, mut traffic) = (describe_failure(error), self.lock());
        if traffic.failures.iter().flatten().all(|failure| !failure.cause.ends_with(&cause)) {
            tracing::warn!(peer = self.remote.address.url(), "{cause}");
        }
        traffic.connected &= matches!(direction, Direction::Out);
        let failure = &mut traffic.failures[direction as usize];
        let since = failure.as_ref().map_or_else(Instant::now, |failure| failure.since);
        *failure = Some(Failure { since, cause });
    }

    fn describe(&self, route: &Route) -> Peer {
        let traffic = self.lock();
        let (kind, hub) = match route {
            Route::Peer(_) => (PeerKind::Configured, traffic.link.serves().first()),
            Route::Followed(hub, _) => (PeerKind::Followed, Some(hub)),
            Route::Delivery(_) => (PeerKind::Delivery, None),
        };
        let failure = traffic.failures.iter().flatten().next();
        Peer {
            endpoint: Some((&self.remote.address).into()),
            kind: kind.into(),
            connected: traffic.connected,
            heard_at: traffic.link.heard_at().unwrap_or(0) / 1000,
            hub_did: hub.map(Did::to_string).unwrap_or_default(),
            last_error: failure.map(|failure| failure.cause.clone()).unwrap_or_default(),
            records_sent: traffic.sent,
            records_received: traffic.received,
        }
    }
}

/// An error that may hold another server's words, made fit for a log or a terminal.
pub fn describe_failure(error: &anyhow::Error) -> String {
    printable(&format!("{error:#}")).chars().take(500).collect()
}
