//! How often each caller may do something.

use std::hash::Hash;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use quick_cache::sync::Cache;

use super::SOURCES;

const BURST_SECONDS: f64 = 10.0;

/// A token bucket for each source.
pub struct Rate<S> {
    per_second: f64,
    buckets: Cache<S, Arc<Mutex<(f64, Instant)>>>,
}

impl<S: Clone + Eq + Hash> Rate<S> {
    pub fn new(per_second: u32) -> Self {
        Self { per_second: per_second.into(), buckets: Cache::new(SOURCES) }
    }

    /// Grants as many of `wanted` as the source has left.
    pub fn take(&self, source: S, wanted: usize, now: Instant) -> usize {
        let burst = self.per_second * BURST_SECONDS;
        let full = || Ok::<_, std::convert::Infallible>(Arc::new(Mutex::new((burst, now))));
        let Ok(bucket) = self.buckets.get_or_insert_with(&source, full);
        let (left, since) = &mut *bucket.lock();
        *left = burst
            .min(*left + now.saturating_duration_since(*since).as_secs_f64() * self.per_second);
        *since = now.max(*since);
        let granted = wanted.min(*left as usize);
        *left -= granted as f64;
        granted
    }
}
