//! Spent nonces: a log in the database, and a table in each server that holds all of the log.
//!
//! A server appends a group of nonces, takes in whatever other servers appended before that
//! group, and only then looks the nonces up. So the first use in the log is the one accepted.

mod log;
mod purged;
mod table;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use hubkey_core::Nonce;
use sha2::{Digest, Sha256};
use tokio::sync::Mutex;

use self::log::Position;
pub use self::purged::PurgedNonces;
use self::table::Table;
use super::Store;
use crate::error::{Fault, Result};

/// Seconds that an expired nonce stays, for replicas whose clocks are behind.
const PURGE_DELAY: i64 = 60;

#[derive(Clone, Copy)]
struct Entry {
    /// A third of the size of hub and nonce. A collision could only refuse a message.
    digest: [u8; 16],
    keep_until: i64,
}

impl From<&Nonce> for Entry {
    fn from(nonce: &Nonce) -> Self {
        let full =
            Sha256::new().chain_update(nonce.hub.as_bytes()).chain_update(nonce.value).finalize();
        Self { digest: std::array::from_fn(|index| full[index]), keep_until: nonce.keep_until }
    }
}

pub struct SpentNonces {
    store: Store,
    capacity: usize,
    known: Mutex<Known>,
    /// The table's size, for readers who must not wait for the database.
    count: AtomicUsize,
}

#[derive(Default)]
struct Known {
    /// Every nonce of the log up to `position`, except those that are marked as purged.
    table: Table,
    position: Position,
}

impl SpentNonces {
    /// Reads the log, all of it even if that is more than `capacity`.
    pub async fn load(store: Store, capacity: usize, now: i64) -> Result<Self> {
        let nonces = Self { store, capacity, known: Mutex::default(), count: 0.into() };
        nonces.catch_up(now).await?;
        Ok(nonces)
    }

    pub fn count(&self) -> usize {
        self.count.load(Ordering::Relaxed)
    }

    /// Commits the nonces together, and says for each whether this was its first use.
    pub async fn spend(&self, nonces: &[Nonce], now: i64) -> Result<Vec<bool>> {
        self.store.bounded(self.spend_unbounded(nonces, now)).await
    }

    async fn spend_unbounded(&self, nonces: &[Nonce], now: i64) -> Result<Vec<bool>> {
        let entries = Vec::from_iter(nonces.iter().map(Entry::from));
        let known = &mut *self.known.lock().await;
        // Replays that are known as such stay out of the log. The first of two equal nonces wins.
        let mut seen = HashSet::with_capacity(entries.len());
        let is_new = |entry: &Entry| known.table.is_free(entry, now) && seen.insert(entry.digest);
        let mut fresh = Vec::from_iter(entries.iter().map(is_new));
        let group = Vec::from_iter(entries.iter().zip(&fresh).filter(|it| *it.1).map(|it| *it.0));
        if group.is_empty() {
            return Ok(fresh);
        }
        if known.table.len() + group.len() > self.capacity {
            return Err(Fault::NoncesFull);
        }

        let (parent, own) = self.store.append_group(known.position, &group).await?;
        if parent != known.position {
            self.read_log(known, Some(own), now).await?;
        }
        for (entry, fresh) in entries.iter().zip(&mut fresh).filter(|it| *it.1) {
            *fresh = known.table.is_free(entry, now);
            known.table.insert(entry);
        }
        known.position = own;
        self.count.store(known.table.len(), Ordering::Relaxed);
        Ok(fresh)
    }

    /// Takes in what other servers have spent, which the next commit would otherwise wait for.
    pub async fn catch_up(&self, now: i64) -> Result<()> {
        self.read_log(&mut *self.known.lock().await, None, now).await
    }

    /// Reads to the end of the log, or else up to the group `own`, which must be there.
    async fn read_log(&self, known: &mut Known, own: Option<Position>, now: i64) -> Result<()> {
        loop {
            let from = known.position;
            // A group stays whole until its last nonce may go, so the log holds purged ones too.
            let mut purged = PurgedNonces::default();
            if from == Position::START {
                purged = self.store.read().await?.purged_nonces().await?;
            }
            let take_in = |position, entries: &[Entry]| {
                let live = entries.iter().filter(|it| !is_gone(&purged, it.keep_until, now));
                live.for_each(|entry| known.table.insert(entry));
                known.position = position;
                self.count.store(known.table.len(), Ordering::Relaxed);
            };
            if self.store.read_groups(from, own, take_in).await? {
                return Ok(());
            }
            if from == Position::START {
                return Err(Fault::StoreDown("it has lost commits".to_owned()));
            }
            // The group last read is purged, or was lost in a failover and its id used again.
            known.position = Position::START;
        }
    }

    /// Drops the nonces that the last call marked as purged, and marks more. Every replica has thus
    /// heard of a span before the nonces in it go, and a clock set back revives none.
    pub async fn purge(&self, now: i64) -> Result<()> {
        let expired = now - PURGE_DELAY;
        let purged = self.store.read().await?.purged_nonces().await?;
        let is_gone = |keep_until| is_gone(&purged, keep_until, now);
        let (position, unmarked, forgets) = {
            let known = &mut *self.known.lock().await;
            self.read_log(known, None, now).await?;
            let forgets = known.table.forget_times(is_gone);
            (known.position, known.table.times_until(expired), forgets)
        };
        // A shard at a time, so that no verdict waits for the whole table.
        for shard in (0..table::SHARDS).filter(|_| forgets) {
            let mut known = self.known.lock().await;
            known.table.forget_entries(shard, is_gone);
            self.count.store(known.table.len(), Ordering::Relaxed);
            drop(known);
            tokio::task::yield_now().await;
        }
        // The table has seen every group before `position`, and none has an unmarked nonce up to here.
        let marked_until = unmarked.first().map_or(expired, |first| first - 1);
        self.store.delete_groups(position, marked_until).await?;
        self.store.mark_purged(&unmarked, now).await
    }
}

fn is_gone(purged: &PurgedNonces, keep_until: i64, now: i64) -> bool {
    keep_until <= now - PURGE_DELAY && purged.covers(keep_until)
}
