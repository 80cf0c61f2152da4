//! Bounds on what callers can make the server do at once.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use tokio::sync::Semaphore;

use crate::fault::{Fault, Result};

/// Requests in a batch, records in a call, and DIDs in a filter.
pub const MAX_BATCH: usize = 1000;
const MESSAGES_IN_FLIGHT: usize = 8 * MAX_BATCH;
const PUBLISHERS_IN_FLIGHT: usize = 16;
const LOOKUPS_IN_FLIGHT: usize = 64;
/// Each for streams with and without a token.
const STREAMS: usize = 1024;
const STREAMS_PER_SOURCE: usize = 128;
const SOURCES: usize = 65_536;
const BURST_SECONDS: f64 = 10.0;

/// Who is calling: an IPv4 address, or an IPv6 /64, which one party usually holds whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source(IpAddr);

impl From<IpAddr> for Source {
    fn from(ip: IpAddr) -> Self {
        Self(match ip.to_canonical() {
            IpAddr::V6(ip) => IpAddr::V6((ip.to_bits() >> 64 << 64).into()),
            ip => ip,
        })
    }
}

pub struct Limits {
    pub messages: Semaphore,
    pub publishers: Semaphore,
    /// Public calls that read the store.
    pub lookups: Semaphore,
    /// Any record.
    pub publish_rate: Rate,
    /// On top of that, records of the chains that this server keeps.
    pub reserve_rate: Rate,
    /// By source; `None` stands for callers with a token.
    pub streams: Census,
}

impl Limits {
    pub fn new(publish_rate: u32) -> Self {
        Self {
            messages: Semaphore::new(MESSAGES_IN_FLIGHT),
            publishers: Semaphore::new(PUBLISHERS_IN_FLIGHT),
            lookups: Semaphore::new(LOOKUPS_IN_FLIGHT),
            publish_rate: Rate::new(publish_rate),
            reserve_rate: Rate::new(publish_rate.max(100)),
            streams: Census::new(STREAMS, STREAMS_PER_SOURCE),
        }
    }
}

/// A token bucket for each source.
pub struct Rate {
    per_second: f64,
    buckets: Cache<Source, Arc<Mutex<(f64, Instant)>>>,
}

impl Rate {
    fn new(per_second: u32) -> Self {
        Self { per_second: per_second.into(), buckets: Cache::new(SOURCES) }
    }

    /// Grants as many of `wanted` as the source has left.
    pub fn take(&self, source: Source, wanted: usize, now: Instant) -> usize {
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

/// Counts things that stay open, in all and for each source.
#[derive(Clone)]
pub struct Census {
    total: usize,
    per_source: usize,
    open: Arc<Mutex<HashMap<Option<Source>, usize>>>,
}

/// One place in a [`Census`], held until it is dropped.
pub struct Place(Census, Option<Source>);

impl Census {
    pub fn new(total: usize, per_source: usize) -> Self {
        Self { total, per_source, open: Arc::default() }
    }

    /// Callers with no source are exempt from the limit for each, and have a total of their own.
    pub fn enter(&self, source: Option<Source>) -> Result<Place> {
        let mut open = self.open.lock();
        let own = open.get(&source).copied().unwrap_or(0);
        let (alike, own_limit) = match source {
            None => (own, self.total),
            Some(_) => (
                open.iter().filter_map(|(source, count)| source.map(|_| count)).sum(),
                self.per_source,
            ),
        };
        if alike >= self.total || own >= own_limit {
            return Err(Fault::Busy("too many streams are open"));
        }
        open.insert(source, own + 1);
        Ok(Place(self.clone(), source))
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut open = self.0.open.lock();
        match open.get_mut(&self.1) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(open.remove(&self.1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn source(ip: &str) -> Source {
        ip.parse::<IpAddr>().unwrap().into()
    }

    #[test]
    fn a_source_gets_its_burst_and_then_its_rate() {
        let (rate, start) = (Rate::new(10), Instant::now());
        assert_eq!(rate.take(source("2001:db8::1"), 150, start), 100);
        assert_eq!(rate.take(source("2001:db8::2"), 1, start), 0, "the same /64");
        assert_eq!(rate.take(source("2001:db8:0:1::1"), 1, start), 1);
        assert_eq!(rate.take(source("2001:db8::1"), 50, start + Duration::from_secs(2)), 20);
        assert_eq!(rate.take(source("2001:db8::1"), 500, start + Duration::from_secs(999)), 100);
    }

    #[test]
    fn strangers_cannot_take_the_places_of_others() {
        let census = Census::new(3, 2);
        let (one, other) = (Some(source("192.0.2.1")), Some(source("192.0.2.2")));
        let mut held = vec![census.enter(one).unwrap(), census.enter(one).unwrap()];
        assert!(census.enter(one).is_err());
        held.push(census.enter(other).unwrap());
        assert!(census.enter(other).is_err());
        assert!(census.enter(None).is_ok());
        held.remove(0);
        assert!(census.enter(one).is_ok());
    }
}
