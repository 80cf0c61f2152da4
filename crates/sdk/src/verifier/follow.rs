//! Keeps a verifier up to date through `Watch`.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::{Did, MaxStaleness, Record};
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::State;
use super::memory::Feed;
use crate::proto::{WatchRequest, WatchResponse};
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
    /// Follows every chain at the client's server. The client needs no token.
    pub fn new(client: Client) -> Self {
        Self { client, filter: None, max_staleness: Some(Duration::from_secs(60)) }
    }

    /// Follows only these hubs and Passports. Every other hub is stale.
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
        let limit = self.max_staleness.map(MaxStaleness);
        Feed { filter: self.filter.clone(), limit, ..Feed::default() }
    }

    pub(super) fn start(self, state: Arc<State>) -> Follower {
        let dids = self.filter.filter(|dids| dids.len() <= MAX_WATCHED_DIDS);
        let dids = dids.iter().flatten().map(Did::to_string).collect();
        let (sender, caught_up) = watch::channel(false);
        let reader = Reader {
            client: self.client,
            request: WatchRequest { dids, ..WatchRequest::default() },
            backoff: Backoff::default(),
            caught_up: sender,
            state,
        };
        Follower { task: tokio::spawn(reader.run()), caught_up }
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
    backoff: Backoff,
    caught_up: watch::Sender<bool>,
    state: Arc<State>,
}

impl Reader {
    async fn run(mut self) {
        loop {
            let Err(error) = self.read_stream().await;
            tracing::warn!(server = self.client.address().url(), %error, "lost the record stream");
            self.state.write().note_failure(error.to_string());
            tokio::time::sleep(self.backoff.next_pause()).await;
        }
    }

    async fn read_stream(&mut self) -> Result<Infallible, Error> {
        let broken = |why: &str| Error::BadAnswer(format!("the record stream {why}"));
        let mut stream = self.client.watch(self.request.clone()).await?;
        loop {
            let next = tokio::time::timeout(SILENCE, stream.message()).await;
            let response = next.map_err(|_| broken("fell silent"))??;
            self.apply(response.ok_or_else(|| broken("ended"))?).await;
        }
    }

    async fn apply(&mut self, response: WatchResponse) {
        for envelope in &response.records {
            if let Ok(record) = Record::verify(envelope) {
                self.state.write().insert(&record);
            }
            // Checking a full response would otherwise hold the caller's runtime up.
            tokio::task::yield_now().await;
        }
        let now_ms = self.state.now_ms();
        let mut memory = self.state.write();
        for dropped in &response.dropped {
            memory.note_dropped(dropped);
        }
        if let Some(heartbeat) = &response.heartbeat {
            self.backoff.reset();
            self.caught_up.send_replace(memory.hear(heartbeat, now_ms));
        }
        if !response.cursor.is_empty() {
            self.request.cursor = response.cursor;
        }
    }
}
