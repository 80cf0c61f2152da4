use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex};

use hubkey_core::{Did, Nonce};

type Failure = Box<dyn Error + Send + Sync>;

/// The answer of a [`ReplayStore`]: whether the nonce was unspent. An error means no verdict.
pub type Spending<'a> = Pin<Box<dyn Future<Output = Result<bool, Failure>> + Send + 'a>>;

/// Where a [`Verifier`](crate::Verifier) keeps spent nonces.
pub trait ReplayStore: Send + Sync {
    /// Records the nonce, keyed by its hub and value, and says whether it was unspent, in one
    /// atomic step. The entry must stay until `now`, in Unix seconds, reaches `keep_until`:
    /// a store that has no room fails instead.
    fn spend(&self, nonce: Nonce, now: i64) -> Spending<'_>;
}

impl<S: ReplayStore + ?Sized> ReplayStore for Arc<S> {
    fn spend(&self, nonce: Nonce, now: i64) -> Spending<'_> {
        S::spend(self, nonce, now)
    }
}

/// A bounded replay store for one process. By default it holds 1,000,000 nonces.
pub struct MemoryReplayStore {
    capacity: usize,
    nonces: Mutex<Nonces>,
}

type Key = (Did, [u8; 16]);

#[derive(Default)]
struct Nonces {
    spent: HashSet<Key>,
    by_expiry: BinaryHeap<Reverse<(i64, Key)>>,
    /// The latest `keep_until` among the nonces that have gone.
    forgotten_until: i64,
}

impl MemoryReplayStore {
    /// An empty store that grows to `capacity` live nonces.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, nonces: Mutex::default() }
    }

    fn spend_now(&self, nonce: Nonce, now: i64) -> Result<bool, Failure> {
        let mut nonces = self.nonces.lock().map_err(|_| "a panic has damaged it")?;
        nonces.forget_expired(now);
        let key = (nonce.hub, nonce.value);
        if nonces.spent.contains(&key) {
            return Ok(false);
        }
        // The clock was set back, or this call read it just before a faster one.
        if nonce.keep_until <= nonces.forgotten_until {
            return Err("it has already forgotten nonces as old as this message's".into());
        }
        if nonces.spent.len() >= self.capacity {
            return Err(format!("it is full, with {} live nonces", self.capacity).into());
        }
        nonces.spent.insert(key);
        nonces.by_expiry.push(Reverse((nonce.keep_until, key)));
        Ok(true)
    }
}

impl Nonces {
    fn forget_expired(&mut self, now: i64) {
        // A few each time, so that no call pays for a whole burst.
        for _ in 0..8 {
            match self.by_expiry.peek() {
                Some(&Reverse((keep_until, key))) if keep_until <= now => {
                    self.by_expiry.pop();
                    self.spent.remove(&key);
                    self.forgotten_until = keep_until;
                }
                _ => break,
            }
        }
    }
}

impl Default for MemoryReplayStore {
    fn default() -> Self {
        Self::new(1_000_000)
    }
}

impl ReplayStore for MemoryReplayStore {
    fn spend(&self, nonce: Nonce, now: i64) -> Spending<'_> {
        Box::pin(async move { self.spend_now(nonce, now) })
    }
}

impl fmt::Debug for MemoryReplayStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MemoryReplayStore({})", self.capacity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nonce(value: u8, keep_until: i64) -> Nonce {
        Nonce { hub: Did::from_bytes([1; 32]), value: [value; 16], keep_until }
    }

    #[test]
    fn a_full_store_fails_and_forgets_no_live_nonce() {
        let store = MemoryReplayStore::new(2);
        assert!(store.spend_now(nonce(1, 200), 0).unwrap());
        assert!(store.spend_now(nonce(2, 100), 0).unwrap());
        assert!(store.spend_now(nonce(3, 300), 99).unwrap_err().to_string().contains("full"));
        assert!(!store.spend_now(nonce(2, 100), 99).unwrap());
        assert!(store.spend_now(nonce(3, 300), 100).unwrap());
        assert!(!store.spend_now(nonce(1, 200), 199).unwrap());
    }

    #[test]
    fn a_clock_set_back_revives_no_nonce() {
        let store = MemoryReplayStore::default();
        assert!(store.spend_now(nonce(1, 100), 0).unwrap());
        assert!(store.spend_now(nonce(2, 300), 100).unwrap());
        assert!(store.spend_now(nonce(1, 100), 99).is_err());
        assert!(store.spend_now(nonce(3, 101), 99).unwrap());
    }

    #[test]
    fn racing_threads_spend_each_nonce_once() {
        let store = MemoryReplayStore::default();
        let spend_all = || (0..=255).filter(|n| store.spend_now(nonce(*n, 9), 0).unwrap()).count();
        let spent: usize = std::thread::scope(|scope| {
            let threads = [(); 8].map(|()| scope.spawn(spend_all));
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert_eq!(spent, 256);
    }
}
