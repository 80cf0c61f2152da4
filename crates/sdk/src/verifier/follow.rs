//! Keeps a verifier up to date through `Watch`.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::{Did, Record};
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::State;
use super::feed::Feed;
use super::report::Reports;
use crate::proto::{WatchRequest, WatchResponse};
use crate::support::{NextStep, StreamClock};
use crate::{Backoff, Client, Error};

/// A server sends a heartbeat every second, so this much silence is a broken stream.
const SILENCE: Duration = Duration::from_secs(10);

/// The most DIDs that `Watch` takes. A longer filter is applied on this side alone.
const MAX_WATCHED_DIDS: usize = 1000;

/// Which server a [`Verifier`](crate::Verifier) follows, and on what terms.
#[derive(Clone, Debug)]
#[must_use]
pub struct Follow {
    client: Client,
    filter: Option<HashSet<Did>>,
    max_staleness: Option<Duration>,
}

impl Follow {
    /// Follows every chain at the client's server.
    ///
    /// If the client has a token, of any role, the follower also tells the server which
    /// delegations it accepts, and the server asks those hubs' witnesses.
    pub fn new(client: Client) -> Self {
        Self { client, filter: None, max_staleness: Some(Duration::from_secs(60)) }
    }

    /// Follows only these hubs and Passports. Every other hub is stale, also if there are none.
    pub fn only(mut self, dids: impl IntoIterator<Item = Did>) -> Self {
        self.filter.get_or_insert_default().extend(dids);
        self
    }

    /// How long it may go without a heartbeat that counts; 60 seconds by default.
    /// With `None`, a verifier that is cut off accepts a stolen key until its delegation expires.
    pub fn max_staleness(mut self, limit: Option<Duration>) -> Self {
        self.max_staleness = limit;
        self
    }

    pub(super) fn feed(&self) -> Feed {
        Feed::new(self.filter.clone(), self.max_staleness)
    }

    pub(super) fn reports(&self) -> Option<Reports> {
        self.client.has_token().then(Reports::default)
    }

    /// `None` if there is nothing to follow.
    pub(super) fn start(self, state: Arc<State>) -> Option<Follower> {
        if self.filter.as_ref().is_some_and(HashSet::is_empty) {
            tracing::warn!("the follower's DID filter is empty, so every hub is stale");
            return None;
        }
        if state.reports.is_none() {
            tracing::warn!(
                "the follower's client has no token, so its server asks no witness about the hubs \
                 that it meets"
            );
        }
        let dids = self.filter.filter(|dids| dids.len() <= MAX_WATCHED_DIDS);
        let dids = dids.iter().flatten().map(Did::to_string).collect();
        let (sender, caught_up) = watch::channel(false);
        let reader = Reader {
            client: self.client.clone(),
            request: WatchRequest { dids, reports: state.reports.is_some(), ..Default::default() },
            max_staleness: self.max_staleness,
            backoff: Backoff::default(),
            caught_up: sender,
            state: state.clone(),
        };
        // One task, so that neither half outlives the other.
        let task = tokio::spawn(async move {
            let report = async {
                if let Some(reports) = &state.reports {
                    reports.run(&self.client, || state.now_ms()).await;
                }
            };
            tokio::join!(reader.run(), report);
        });
        Some(Follower { task, caught_up })
    }
}

/// The running task, which ends when this is dropped.
pub(super) struct Follower {
    task: JoinHandle<()>,
    caught_up: watch::Receiver<bool>,
}

impl Follower {
    pub(super) async fn caught_up(&self) {
        // It fails only when the task's runtime has shut down, and verdicts then say "stale".
        let _ = self.caught_up.clone().wait_for(|caught_up| *caught_up).await;
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.task.abort();
    }
}

struct Reader {
    client: Client,
    request: WatchRequest,
    max_staleness: Option<Duration>,
    backoff: Backoff,
    caught_up: watch::Sender<bool>,
    state: Arc<State>,
}

impl Reader {
    async fn run(mut self) {
        loop {
            let Err(error) = self.read_stream().await else { continue };
            tracing::warn!(server = self.client.address().url(), %error, "lost the record stream");
            self.with_feed(|feed| feed.failure = Some(error.to_string()));
            tokio::time::sleep(self.backoff.next_pause()).await;
        }
    }

    /// Succeeds when the stream is due to be renewed.
    async fn read_stream(&mut self) -> Result<(), Error> {
        let broken = |why: &str| Error::BadAnswer(format!("the record stream {why}"));
        let mut clock = StreamClock::start(self.max_staleness);
        let mut stream = self.client.watch(self.request.clone()).await?;
        self.state.reports.iter().for_each(Reports::note_stream_opened);
        loop {
            let next = tokio::time::timeout(SILENCE, stream.message()).await;
            let response = next.map_err(|_| broken("fell silent"))??;
            let response = response.ok_or_else(|| broken("ended"))?;
            self.apply_records(&response).await;
            let Some(heartbeat) = &response.heartbeat else { continue };
            let dating = clock.date(heartbeat, self.state.now_ms());
            let counted = self.with_feed(|feed| feed.hear(heartbeat, dating.dated_ms));
            self.caught_up.send_replace(counted == Some(true));
            match dating.next {
                NextStep::Read => self.backoff.reset(),
                NextStep::Renew => return Ok(()),
                NextStep::Lagging(lag) => {
                    return Err(broken(&format!("is {} behind", humantime::format_duration(lag))));
                }
            }
        }
    }

    async fn apply_records(&mut self, response: &WatchResponse) {
        for envelope in &response.records {
            if let Ok(record) = Record::verify(envelope) {
                self.state.write().insert(&record);
            }
            // Checking a full response would otherwise hold the caller's runtime up.
            tokio::task::yield_now().await;
        }
        let mut memory = self.state.write();
        for dropped in &response.dropped {
            memory.note_dropped(dropped);
        }
        if !response.cursor.is_empty() {
            self.request.cursor.clone_from(&response.cursor);
        }
    }

    fn with_feed<T>(&self, change: impl FnOnce(&mut Feed) -> T) -> Option<T> {
        self.state.write().feed.as_mut().map(change)
    }
}

// However the task ends, a verifier that outlives it is stale at once.
impl Drop for Reader {
    fn drop(&mut self) {
        self.with_feed(Feed::stop);
    }
}
