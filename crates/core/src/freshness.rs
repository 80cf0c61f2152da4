//! How recently a verifier has heard all that its peers know. Times here are Unix milliseconds.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use hubkey_proto::v1::{Heartbeat, Staleness};

use crate::Did;

/// Staleness passed on this often is going round a cycle of peers, and is dropped.
const MAX_HOPS: u32 = 16;

/// Bounds what a peer can make a link remember. A peer that names more hubs counts for nothing.
const MAX_HUBS: usize = 256;

/// What one peer's heartbeats have shown.
#[derive(Clone, Debug, Default)]
pub struct Link {
    heard_at: Option<i64>,
    /// The last heartbeat from a peer that was not stale about everything.
    fresh_at: Option<i64>,
    /// Every hub that the peer has said it serves. A thief cannot take that back.
    serves: BTreeSet<Did>,
    /// The hops of the peer's present staleness; the key `None` stands for every hub.
    reported: BTreeMap<Option<Did>, u32>,
    /// For hubs that the peer is stale about, the last heartbeat at which it was not.
    frozen: BTreeMap<Did, Option<i64>>,
}

impl Link {
    /// Notes that the peer is, or was, this hub's own server.
    pub fn add_served(&mut self, hub: Did) {
        if self.serves.len() < MAX_HUBS {
            self.serves.insert(hub);
        }
    }

    /// Takes in a heartbeat, once every record before it has been applied.
    pub fn hear(&mut self, heartbeat: &Heartbeat, now_ms: i64) {
        self.heard_at = Some(now_ms);
        if let Ok(hub) = heartbeat.hub_did.parse() {
            self.add_served(hub);
        }
        if self.serves.len() >= MAX_HUBS || heartbeat.stale.len() > MAX_HUBS {
            self.reported = BTreeMap::from([(None, 1)]);
            self.fresh_at = None;
            return;
        }
        // A DID that cannot be read counts as every hub.
        self.reported = (heartbeat.stale.iter())
            .filter(|entry| entry.hops <= MAX_HOPS)
            .map(|entry| (entry.hub_did.parse().ok(), entry.hops))
            .collect();
        if !self.reported.contains_key(&None) {
            let hubs = self.reported.keys().flatten();
            self.frozen = hubs.map(|hub| (*hub, self.fresh_at(Some(hub)))).collect();
            self.fresh_at = Some(now_ms);
        }
    }

    /// When the peer last said "caught up", stale or not.
    pub fn heard_at(&self) -> Option<i64> {
        self.heard_at
    }

    /// The hubs whose own server the peer has been.
    pub fn serves(&self) -> &BTreeSet<Did> {
        &self.serves
    }

    /// The last heartbeat that counts toward freshness about a hub, or about hubs in general.
    pub fn fresh_at(&self, hub: Option<&Did>) -> Option<i64> {
        match hub {
            Some(hub) if self.serves.contains(hub) => None,
            Some(hub) => self.frozen.get(hub).copied().unwrap_or(self.fresh_at),
            None => self.fresh_at,
        }
    }

    /// Whether the latest heartbeat called this hub, or every hub, stale.
    #[doc(hidden)]
    pub fn reports_stale(&self, hub: Option<&Did>) -> bool {
        self.hops(hub.copied()).is_some()
    }

    fn hops(&self, hub: Option<Did>) -> Option<u32> {
        [None, hub].iter().filter_map(|about| self.reported.get(about)).min().copied()
    }
}

/// How long a verifier may go without a heartbeat that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaxStaleness(pub Duration);

impl MaxStaleness {
    /// Whether a verifier that was last fresh at `fresh_at` is stale now. A clock that was set
    /// back does not extend the time.
    pub fn exceeded(self, fresh_at: Option<i64>, now_ms: i64) -> bool {
        fresh_at.is_none_or(|then| u128::from(now_ms.abs_diff(then)) >= self.0.as_millis())
    }

    /// What a server with these links is stale about, for its own heartbeats.
    pub fn report(self, links: &[&Link], now_ms: i64) -> Vec<Staleness> {
        let entry = |hub: Option<Did>| {
            let fresh_at = links.iter().filter_map(|link| link.fresh_at(hub.as_ref())).max();
            let live = links.iter().filter(|link| !self.exceeded(link.heard_at, now_ms));
            // The highest, so that any cycle among the live links counts up and ends. But where a
            // link to the hub's own server is the cause, the count starts anew for as long as it is.
            let arises_here =
                hub.is_some_and(|hub| links.iter().any(|it| it.serves.contains(&hub)));
            let passed_on = live.filter_map(|link| link.hops(hub)).max().filter(|_| !arises_here);
            self.exceeded(fresh_at, now_ms).then(|| Staleness {
                hub_did: hub.map(|hub| hub.to_string()).unwrap_or_default(),
                hops: 1 + passed_on.unwrap_or(0),
            })
        };
        // Single hubs are named even beside "every hub", whose hops a thief's server could run up
        // until that entry is dropped.
        let hubs: BTreeSet<Did> = (links.iter())
            .flat_map(|link| link.serves.iter().chain(link.reported.keys().flatten()))
            .copied()
            .collect();
        [None].into_iter().chain(hubs.into_iter().map(Some)).filter_map(entry).collect()
    }
}
