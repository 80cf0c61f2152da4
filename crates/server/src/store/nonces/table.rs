//! The spent nonces in memory.

use std::collections::{BTreeSet, HashMap};

use super::Entry;

/// Growing or purging one takes a few milliseconds at most.
pub const SHARDS: usize = 256;

pub struct Table {
    /// Each digest's `keep_until`.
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
        let held = self.shards[shard_of(&entry.digest)].get(&entry.digest);
        held.is_none_or(|held| *held <= now && *held < entry.keep_until)
    }

    /// Keeps the later time of two, so that neither order nor repetition matters.
    pub fn insert(&mut self, entry: &Entry) {
        let held = self.shards[shard_of(&entry.digest)].entry(entry.digest);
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

/// The shards' shares of the digests rise evenly, to twice the first's. With equal shares they
/// would all double at one size of the table, and the server's memory with them.
fn shard_of(digest: &[u8; 16]) -> usize {
    let prefix = usize::from(u16::from_be_bytes([digest[0], digest[1]]));
    (SHARDS * SHARDS + 3 * prefix).isqrt() - SHARDS
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    use super::*;

    #[test]
    fn memory_grows_with_the_nonces_and_not_in_steps() {
        let mut table = Table::default();
        for count in 1..=70_000_usize {
            let digest = Sha256::digest(count.to_be_bytes())[..16].try_into().unwrap();
            table.insert(&Entry { digest, keep_until: 1 });
            if count >= 30_000 && count % 1000 == 0 {
                let room: usize = table.shards.iter().map(HashMap::capacity).sum();
                assert!((130..160).contains(&(100 * room / count)), "room for {room} at {count}");
            }
        }
    }
}
