//! Bounds on what callers can make the server do at once.

mod quota;
mod rate;
mod reads;

use std::fmt;
use std::net::IpAddr;

use tokio::sync::Semaphore;

pub use self::quota::{Permit, Quota, Share};
pub use self::rate::Rate;
use self::reads::ReadQueue;
pub use self::reads::Reading;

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
/// Bytes held by the calls in progress: each for backends, for admins, and for the three kinds of
/// call that need no token.
const MEMORY: usize = 256 << 20;
const MEMORY_PER_SOURCE: usize = 32 << 20;
const SOURCES: usize = 65_536;
const POLL_READS: usize = 2;
const WAITING_POLLS: usize = 8192;
const WAITING_POLLS_PER_SOURCE: usize = 256;
/// Each for trusted hubs and for strangers.
const WAITING_CALLS: usize = 384;
/// A call counts as at least this many messages while it waits.
const MESSAGES_PER_WAITING_CALL: usize = 32;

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

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub struct Limits {
    pub messages: Semaphore,
    /// Verdicts that wait for a witness or a peer.
    pub trusted_waits: Semaphore,
    pub stranger_waits: Semaphore,
    pub publishers: Quota,
    /// Public calls that read the store.
    pub lookups: Quota,
    pub lookup_reads: ReadQueue,
    /// Any record.
    pub publish_rate: Rate<Source>,
    /// On top of that, records of the chains that this server keeps.
    pub reserve_rate: Rate<Source>,
    /// By source; `None` stands for callers with a token.
    pub streams: Quota,
    pub stream_reads: ReadQueue,
    /// `Publish` calls that are over the rate limit, and may yet hold news of a known hub.
    pub reserve_calls: Quota,
    /// By source; `None` stands for sign and verify tokens.
    pub memory: Quota,
    pub admin_memory: Quota,
    pub publish_memory: Quota,
    pub poll_memory: Quota,
    pub standard_memory: Quota,
    pub poll_reads: ReadQueue,
    /// Each is up to 10,000 signatures.
    pub schedule_checks: ReadQueue,
    pub waiting_polls: Quota,
}

impl Limits {
    pub fn new(publish_rate: u32) -> Self {
        Self {
            messages: Semaphore::new(MESSAGES_IN_FLIGHT),
            trusted_waits: Semaphore::new(WAITING_CALLS * MESSAGES_PER_WAITING_CALL),
            stranger_waits: Semaphore::new(WAITING_CALLS * MESSAGES_PER_WAITING_CALL),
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
            lookup_reads: ReadQueue::new(LOOKUP_READS),
            publish_rate: Rate::new(publish_rate),
            reserve_rate: Rate::new(publish_rate.max(100)),
            streams: Quota::new(STREAMS, STREAMS_PER_SOURCE, "too many streams are open"),
            stream_reads: ReadQueue::new(STREAM_READS),
            reserve_calls: Quota::new(RESERVE_CALLS, RESERVE_CALLS_PER_SOURCE, PUBLISHING_TOO_MUCH),
            memory: Quota::new(MEMORY, MEMORY_PER_SOURCE, "too many calls are under way"),
            admin_memory: Quota::new(MEMORY, 0, "too many admin calls are under way"),
            publish_memory: Quota::new(MEMORY, MEMORY_PER_SOURCE, PUBLISHING_TOO_MUCH),
            poll_memory: Quota::new(MEMORY, MEMORY_PER_SOURCE, "too many polls are under way"),
            standard_memory: Quota::new(
                MEMORY / 4,
                MEMORY_PER_SOURCE / 4,
                "too many probes are under way",
            ),
            poll_reads: ReadQueue::new(POLL_READS),
            schedule_checks: ReadQueue::new(1),
            waiting_polls: Quota::new(
                WAITING_POLLS,
                WAITING_POLLS_PER_SOURCE,
                "too many polls wait",
            ),
        }
    }

    pub fn cost_of_waiting(messages: usize) -> u32 {
        messages.max(MESSAGES_PER_WAITING_CALL) as u32
    }

    pub fn no_call_is_under_way(&self) -> bool {
        let memories = [&self.memory, &self.admin_memory, &self.publish_memory, &self.poll_memory];
        memories.iter().all(|quota| quota.is_unused())
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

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
        assert!(quota.take(one, 1).is_err());
        assert!(quota.take(Some(source("192.0.2.2")), 50).is_ok(), "the excess is not the other's");
        drop(permit);
        assert!(quota.is_unused() && quota.take(one, 50).is_ok());
    }
}
