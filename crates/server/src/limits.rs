//! Bounds on what callers can make the server do at once.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use tokio::sync::Semaphore;

use crate::error::{Fault, Result};

/// Requests in a batch, records in a call, and DIDs in a filter.
pub const MAX_BATCH: usize = 1000;
pub const PUBLISHING_TOO_MUCH: &str = "this address is publishing too much";
const MESSAGES_IN_FLIGHT: usize = 8 * MAX_BATCH;
const PUBLISHERS_IN_FLIGHT: usize = 64;
const PUBLISHERS_PER_SOURCE: usize = 16;
const LOOKUPS_IN_FLIGHT: usize = 256;
const LOOKUPS_PER_SOURCE: usize = 64;
/// Like `STREAM_READS`.
const LOOKUP_READS: usize = 2;
/// Each for streams with and without a token.
const STREAMS: usize = 1024;
const STREAMS_PER_SOURCE: usize = 128;
/// A part of the store's readers, which leaves the rest to verdicts however many streams wake at once.
const STREAM_READS: usize = 3;
const RESERVE_CALLS: usize = 256;
const RESERVE_CALLS_PER_SOURCE: usize = 16;
/// Bytes held by the calls in progress: each for strangers, for backends and for admins.
const MEMORY: usize = 256 << 20;
const MEMORY_PER_SOURCE: usize = 32 << 20;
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
    pub publishers: Quota,
    /// Public calls that read the store.
    pub lookups: Quota,
    pub lookup_reads: Semaphore,
    /// Any record.
    pub publish_rate: Rate,
    /// On top of that, records of the chains that this server keeps.
    pub reserve_rate: Rate,
    /// By source; `None` stands for callers with a token.
    pub streams: Quota,
    pub stream_reads: Semaphore,
    /// `Publish` calls that are over the rate limit, and may yet hold news of a known hub.
    pub reserve_calls: Quota,
    /// By source; `None` stands for sign and verify tokens.
    pub memory: Quota,
    pub admin_memory: Quota,
}

impl Limits {
    pub fn new(publish_rate: u32) -> Self {
        Self {
            messages: Semaphore::new(MESSAGES_IN_FLIGHT),
            publishers: Quota::new(
                PUBLISHERS_IN_FLIGHT,
                PUBLISHERS_PER_SOURCE,
                PUBLISHING_TOO_MUCH,
            ),
            lookups: Quota::new(
                LOOKUPS_IN_FLIGHT,
                LOOKUPS_PER_SOURCE,
                "too many look-ups are under way",
            ),
            lookup_reads: Semaphore::new(LOOKUP_READS),
            publish_rate: Rate::new(publish_rate),
            reserve_rate: Rate::new(publish_rate.max(100)),
            streams: Quota::new(STREAMS, STREAMS_PER_SOURCE, "too many streams are open"),
            stream_reads: Semaphore::new(STREAM_READS),
            reserve_calls: Quota::new(RESERVE_CALLS, RESERVE_CALLS_PER_SOURCE, PUBLISHING_TOO_MUCH),
            memory: Quota::new(MEMORY, MEMORY_PER_SOURCE, "too many calls are under way"),
            admin_memory: Quota::new(MEMORY, 0, "too many admin calls are under way"),
        }
    }

    pub fn no_call_is_under_way(&self) -> bool {
        [&self.memory, &self.admin_memory].iter().all(|quota| {
            let counts = quota.0.lock();
            counts.with_source + counts.without_source == 0
        })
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

/// Counts what callers hold, such as streams or bytes, in all and for each source.
///
/// Callers with no source are exempt from the limit for each, and have a total of their own.
#[derive(Clone)]
pub struct Quota(Arc<Mutex<Counts>>);

struct Counts {
    total: usize,
    per_source: usize,
    refusal: &'static str,
    by_source: HashMap<Source, usize>,
    with_source: usize,
    without_source: usize,
}

/// An amount in a [`Quota`], held until it is dropped.
pub struct Permit {
    quota: Quota,
    source: Option<Source>,
    amount: usize,
}

impl Quota {
    pub fn new(total: usize, per_source: usize, refusal: &'static str) -> Self {
        let (by_source, with_source, without_source) = Default::default();
        let counts = Counts { total, per_source, refusal, by_source, with_source, without_source };
        Self(Arc::new(Mutex::new(counts)))
    }

    pub fn take(&self, source: Option<Source>, amount: usize) -> Result<Permit> {
        let mut permit = Permit { quota: self.clone(), source, amount: 0 };
        permit.grow(amount)?;
        Ok(permit)
    }
}

impl Permit {
    /// Takes more, if there is room.
    pub fn grow(&mut self, more: usize) -> Result<()> {
        let mut counts = self.quota.0.lock();
        let room = match self.source {
            None => counts.total.saturating_sub(counts.without_source),
            Some(source) => {
                let own = counts.by_source.get(&source).copied().unwrap_or(0);
                let shared_room = counts.total.saturating_sub(counts.with_source);
                shared_room.min(counts.per_source.saturating_sub(own))
            }
        };
        if more > room {
            return Err(Fault::Busy(counts.refusal));
        }
        counts.replace(self.source, 0, more);
        self.amount += more;
        Ok(())
    }

    /// Holds this much instead, whether or not there is room.
    pub fn set(&mut self, amount: usize) {
        let old = std::mem::replace(&mut self.amount, amount);
        self.quota.0.lock().replace(self.source, old, amount);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.set(0);
    }
}

impl Counts {
    fn replace(&mut self, source: Option<Source>, old: usize, new: usize) {
        let Some(source) = source else {
            self.without_source = self.without_source - old + new;
            return;
        };
        self.with_source = self.with_source - old + new;
        let own = self.by_source.remove(&source).unwrap_or(0) - old + new;
        if own > 0 {
            self.by_source.insert(source, own);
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
    fn strangers_cannot_take_the_permits_of_others() {
        let quota = Quota::new(3, 2, "full");
        let (one, other) = (Some(source("192.0.2.1")), Some(source("192.0.2.2")));
        let mut held = vec![quota.take(one, 1).unwrap(), quota.take(one, 1).unwrap()];
        assert!(quota.take(one, 1).is_err());
        held.push(quota.take(other, 1).unwrap());
        assert!(quota.take(other, 1).is_err());
        assert!(quota.take(None, 1).is_ok());
        held.remove(0);
        assert!(quota.take(one, 1).is_ok());
    }

    #[test]
    fn a_permit_grows_within_its_room_and_gives_everything_back() {
        let (quota, one) = (Quota::new(100, 50, "full"), Some(source("192.0.2.1")));
        let mut permit = quota.take(one, 30).unwrap();
        assert!(permit.grow(21).is_err() && permit.grow(20).is_ok());
        permit.set(120);
        assert!(quota.take(Some(source("192.0.2.2")), 1).is_err());
        drop(permit);
        assert!(quota.0.lock().by_source.is_empty() && quota.take(one, 50).is_ok());
    }
}
