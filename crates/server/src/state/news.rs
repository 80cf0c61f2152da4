//! Waking the calls that wait for particular DIDs, and no others.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use hubkey_core::Did;
use parking_lot::Mutex;
use tokio::sync::Notify;

#[derive(Default)]
pub struct News(Mutex<Listeners>);

#[derive(Default)]
struct Listeners {
    next_id: u64,
    by_did: BTreeSet<(Did, u64)>,
    signals: HashMap<u64, Arc<Signal>>,
}

#[derive(Default)]
struct Signal {
    notify: Notify,
    /// The last sequence number before the first change that the listener has yet to look at.
    quiet_until: Mutex<Option<i64>>,
}

pub struct Listener<'a> {
    news: &'a News,
    dids: &'a [Did],
    id: u64,
    signal: Arc<Signal>,
}

impl News {
    pub fn listen<'a>(&'a self, dids: &'a [Did]) -> Listener<'a> {
        let (mut listeners, signal) = (self.0.lock(), Arc::<Signal>::default());
        listeners.next_id += 1;
        let id = listeners.next_id;
        listeners.by_did.extend(dids.iter().map(|did| (*did, id)));
        listeners.signals.insert(id, signal.clone());
        Listener { news: self, dids, id, signal }
    }

    /// Says that the DID changed after the sequence number `since`.
    pub(super) fn announce(&self, did: Did, since: i64) {
        let listeners = self.0.lock();
        for (_, id) in listeners.by_did.range((did, 0)..=(did, u64::MAX)) {
            listeners.signals[id].raise(since);
        }
    }

    pub(super) fn announce_to_all(&self, since: i64) {
        self.0.lock().signals.values().for_each(|signal| signal.raise(since));
    }
}

impl Signal {
    fn raise(&self, since: i64) {
        self.quiet_until.lock().get_or_insert(since);
        self.notify.notify_one();
    }
}

impl Listener<'_> {
    pub async fn changed(&self) {
        self.signal.notify.notified().await;
    }

    /// Up to where nothing has happened to its DIDs, given the cache's position just before.
    pub fn take_quiet_until(&self, cache_seq: i64) -> i64 {
        self.signal.quiet_until.lock().take().unwrap_or(cache_seq)
    }
}

impl Drop for Listener<'_> {
    fn drop(&mut self) {
        let mut listeners = self.news.0.lock();
        listeners.signals.remove(&self.id);
        for did in self.dids {
            listeners.by_did.remove(&(*did, self.id));
        }
    }
}
