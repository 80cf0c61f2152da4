//! What the followed server's heartbeats have shown.

use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use hubkey_core::{Did, Link, MaxStaleness};

use crate::proto::Heartbeat;

/// How a [`Verifier`](crate::Verifier)'s follower is doing, for a readiness probe.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FollowerState {
    /// False while every hub is stale. Single hubs may be stale even when this is true.
    pub ready: bool,
    /// When the last heartbeat that counted was sent, on the verifier's clock.
    pub fresh_at: Option<SystemTime>,
    /// What is failing, or else why the follower is not ready.
    pub last_error: Option<String>,
}

/// The terms and the state of the link to a followed server.
pub(super) struct Feed {
    filter: Option<HashSet<Did>>,
    limit: Option<MaxStaleness>,
    link: Link,
    /// The process in which the follower runs, until it stops. A fork's child has no follower.
    running_in: Option<u32>,
    pub(super) report_first: bool,
    pub(super) failure: Option<String>,
}

impl Feed {
    pub(super) fn new(filter: Option<HashSet<Did>>, limit: Option<Duration>) -> Self {
        Self {
            filter,
            limit: limit.map(MaxStaleness),
            link: Link::default(),
            running_in: Some(std::process::id()),
            report_first: false,
            failure: None,
        }
    }

    /// Takes in a heartbeat, and says whether any has counted yet.
    pub(super) fn hear(&mut self, heartbeat: &Heartbeat, dated_ms: i64) -> bool {
        self.failure = None;
        self.report_first = heartbeat.report_first;
        self.link.hear(heartbeat, dated_ms);
        self.link.fresh_at(None).is_some()
    }

    pub(super) fn stop(&mut self) {
        self.running_in = None;
    }

    pub(super) fn covers(&self, did: &Did) -> bool {
        self.filter.as_ref().is_none_or(|dids| dids.contains(did))
    }

    pub(super) fn fresh_at(&self) -> Option<SystemTime> {
        let ms = self.link.fresh_at(None)?;
        Some(UNIX_EPOCH + Duration::from_millis(ms.try_into().unwrap_or(0)))
    }

    /// Why news about a hub, or with `None` about every hub, may not have arrived.
    pub(super) fn staleness(&self, hub: Option<&Did>, now_ms: i64) -> Option<String> {
        let about = || hub.map_or("any hub".to_owned(), Did::to_string);
        let why = if self.filter.as_ref().is_some_and(HashSet::is_empty) {
            "the follower's DID filter is empty, so it follows no hub".to_owned()
        } else if self.running_in != Some(std::process::id()) {
            "the follower has stopped: its runtime has shut down, or the process forked".to_owned()
        } else if self.link.fresh_at(None).is_none() {
            "the verifier has yet to catch up with a server that is not stale".to_owned()
        } else if self.link.reports_stale(hub) {
            format!("the followed server says that it may lack news about {}", about())
        } else if !self.limit?.exceeded(self.link.fresh_at(hub), now_ms) {
            return None;
        } else if hub.is_some_and(|hub| self.link.serves().contains(hub)) {
            format!(
                "the followed server is {}'s own, so it cannot show that news has arrived",
                about()
            )
        } else {
            let limit = humantime::format_duration(self.limit?.0);
            format!("the followed server has not been up to date about {} for {limit}", about())
        };
        Some(self.failure.iter().fold(why, |why, failure| format!("{why} ({failure})")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_child_of_a_fork_is_stale() {
        let mut feed = Feed::new(None, None);
        feed.hear(&Heartbeat::default(), 0);
        assert_eq!(feed.staleness(None, 0), None);
        feed.running_in = Some(std::process::id() + 1);
        assert!(feed.staleness(None, 0).unwrap().contains("forked"));
    }
}
