use std::time::{Duration, Instant};

use crate::proto::Heartbeat;

/// The two ends' clocks drift apart, so a stream is replaced at this age.
const MAX_AGE: Duration = Duration::from_secs(3600);

const MAX_LAG: Duration = Duration::from_secs(10);

/// Dates one `Watch` stream's heartbeats by when they were sent, so that a slow link cannot pass
/// old news off as fresh.
#[derive(Debug)]
pub struct StreamClock {
    opened: Instant,
    max_lag: Duration,
    /// How long after `opened` the latest heartbeat was sent, at the earliest.
    sent: Duration,
}

/// What a heartbeat's timing says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dating {
    /// The Unix milliseconds as of which the heartbeat counts.
    pub dated_ms: i64,
    /// What to do once the response has been applied.
    pub next: NextStep,
}

/// What a reader does with its stream after a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextStep {
    /// Reads on.
    Read,
    /// Opens a new stream from the cursor, at once. Nothing has failed.
    Renew,
    /// Counts this lag as a failure, and opens a new stream after the usual pause.
    Lagging(Duration),
}

impl StreamClock {
    /// Call this just before opening the stream, with the reader's staleness limit.
    pub fn start(max_staleness: Option<Duration>) -> Self {
        let max_lag = max_staleness.map_or(MAX_LAG, |limit| MAX_LAG.min(limit / 2));
        Self { opened: Instant::now(), max_lag, sent: Duration::ZERO }
    }

    /// Dates a heartbeat. `now_ms` is the reader's clock at this moment.
    pub fn date(&mut self, heartbeat: &Heartbeat, now_ms: i64) -> Dating {
        self.date_at(self.opened.elapsed(), heartbeat, now_ms)
    }

    fn date_at(&mut self, age: Duration, heartbeat: &Heartbeat, now_ms: i64) -> Dating {
        // A server of the first release does not say, and no heartbeat counts from the future.
        let sent = heartbeat.elapsed_ms.map_or(age, |ms| age.min(Duration::from_millis(ms)));
        self.sent = self.sent.max(sent);
        let lag = age.saturating_sub(sent);
        let next = if lag > self.max_lag {
            NextStep::Lagging(Duration::from_millis(lag.as_millis() as u64))
        } else if age >= MAX_AGE {
            NextStep::Renew
        } else {
            NextStep::Read
        };
        Dating { dated_ms: now_ms - age.saturating_sub(self.sent).as_millis() as i64, next }
    }
}

#[cfg(test)]
mod tests {
    use super::NextStep::*;
    use super::*;

    /// For a stream that opened at the Unix time zero. All times are in seconds.
    fn date(clock: &mut StreamClock, arrival: u64, elapsed: Option<u64>) -> (i64, NextStep) {
        let elapsed_ms = elapsed.map(|seconds| seconds.saturating_mul(1000));
        let heartbeat = Heartbeat { elapsed_ms, ..Heartbeat::default() };
        let dating = clock.date_at(Duration::from_secs(arrival), &heartbeat, arrival as i64 * 1000);
        (dating.dated_ms / 1000, dating.next)
    }

    #[test]
    fn a_heartbeat_counts_from_its_sending_and_never_moves_freshness_back() {
        let clock = &mut StreamClock::start(None);
        assert_eq!(date(clock, 12, Some(2)), (2, Read));
        assert_eq!(date(clock, 13, None), (13, Read));
        assert_eq!(date(clock, 14, Some(u64::MAX)), (14, Read));
        assert_eq!(date(clock, 15, Some(9)), (14, Read));
    }

    #[test]
    fn a_stream_is_replaced_when_it_lags_or_is_an_hour_old() {
        let seconds = Duration::from_secs;
        let clock = &mut StreamClock::start(Some(seconds(60)));
        assert_eq!(date(clock, 187, Some(7)), (7, Lagging(seconds(180))));
        assert_eq!(date(clock, 3599, Some(3589)), (3589, Read));
        assert_eq!(date(clock, 3600, None), (3600, Renew));
        let strict = &mut StreamClock::start(Some(seconds(4)));
        assert_eq!(date(strict, 2, Some(0)), (0, Read));
        assert_eq!(date(strict, 4, Some(1)), (1, Lagging(seconds(3))));
    }
}
