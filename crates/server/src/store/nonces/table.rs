//! The spent nonces in memory.

use std::collections::{BTreeSet, HashMap};

use super::Entry;

/// Growing or purging one takes a few milliseconds at most.
pub const SHARDS: usize = 256;

pub struct Table {
    /// Each digest's `keep_until`, by the digest's first byte.
    shards: Vec<HashMap<[u8; 16], i64>>,
    len: usize,
    /// Every `keep_until` that was inserted and is not forgotten.
    times: BTreeSet<i64>,
}

impl Default for Table {
    fn default() -> Self {
        Self { shards: vec![HashMap::new(); SHARDS], len: 0, times: BTreeSet::new() }
    }
}

impl Table {
    pub fn len(&self) -> usize {
        self.len
    }

    /// An expired entry gives way, but only to a message that expires later, and so never to its
    /// own replay.
    pub fn is_free(&self, entry: &Entry, now: i64) -> bool {
        let held = self.shards[usize::from(entry.digest[0])].get(&entry.digest);
        held.is_none_or(|held| *held <= now && *held < entry.keep_until)
    }

    /// Keeps the later time of two, so that neither order nor repetition matters.
    pub fn insert(&mut self, entry: &Entry) {
        let held = self.shards[usize::from(entry.digest[0])].entry(entry.digest);
        let held = held.or_insert_with(|| {
            self.len += 1;
            entry.keep_until
        });
        *held = entry.keep_until.max(*held);
        self.times.insert(entry.keep_until);
    }

    /// In order.
    pub fn times_until(&self, latest: i64) -> Vec<i64> {
        self.times.range(..=latest).copied().collect()
    }

    /// Says whether there was any to forget.
    pub fn forget_times(&mut self, is_gone: impl Fn(i64) -> bool) -> bool {
        let before = self.times.len();
        self.times.retain(|time| !is_gone(*time));
        self.times.len() < before
    }

    pub fn forget_entries(&mut self, shard: usize, is_gone: impl Fn(i64) -> bool) {
        let shard = &mut self.shards[shard];
        // Emptied and filled again, since a map with many deletions behind it grows although it
        // has room. It keeps its memory, which the allocator would hold on to for each thread.
        let mut kept = Vec::with_capacity(shard.len());
        self.len -= shard.len();
        kept.extend(shard.drain().filter(|(_, keep_until)| !is_gone(*keep_until)));
        self.len += kept.len();
        shard.extend(kept);
        shard.shrink_to(2 * shard.len());
    }
}
