//! Reading another server's `Watch` stream.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use hubkey_core::Record;
use hubkey_proto::v1::{Envelope, WatchRequest, WatchResponse};
use hubkey_sdk::Client;
use hubkey_sdk::support::{Dating, NextStep, StreamClock};
use tonic::Streaming;

use crate::config::Config;
use crate::limits::MAX_BATCH;
use crate::state::{Direction, LinkState};
use crate::support::{check_each, clock};

/// Ten heartbeats.
const SILENCE: Duration = Duration::from_secs(10);

pub struct Pull<'a> {
    pub client: Client,
    stream: Streaming<WatchResponse>,
    clock: StreamClock,
    state: &'a LinkState,
}

/// A response, with its valid records taken out of it.
pub struct Batch {
    pub records: Vec<Record>,
    pub response: WatchResponse,
    /// Of its heartbeat.
    pub dating: Option<Dating>,
}

impl<'a> Pull<'a> {
    pub async fn open(
        config: &Config,
        client: Client,
        request: WatchRequest,
        state: &'a LinkState,
    ) -> Result<Self> {
        let clock = StreamClock::start(config.max_staleness);
        Ok(Self { stream: client.watch(request).await?, client, clock, state })
    }

    pub async fn next(&mut self) -> Result<Batch> {
        let message = tokio::time::timeout(SILENCE, self.stream.message())
            .await
            .context("the peer has gone silent")?;
        let mut response =
            message.map_err(hubkey_sdk::Error::from)?.context("the peer ended the stream")?;
        check_marker(&response.cursor)?;
        {
            let mut traffic = self.state.lock();
            traffic.connected = true;
            traffic.received += response.records.len() as u64;
        }
        let dating = response.heartbeat.as_ref().map(|it| self.clock.date(it, clock::now_ms()));
        Ok(Batch {
            records: verify_all(std::mem::take(&mut response.records)).await?,
            response,
            dating,
        })
    }

    /// For a batch that has been taken in: says whether to read on, or else to open a new stream.
    pub fn goes_on(&self, batch: &Batch) -> Result<bool> {
        let next = batch.dating.map_or(NextStep::Read, |dating| dating.next);
        if matches!(next, NextStep::Lagging(_)) {
            bail!("the peer's heartbeats arrive too late to count");
        }
        self.state.worked(Direction::In);
        Ok(next == NextStep::Read)
    }
}

/// The valid ones among the records that another server sent.
pub async fn verify_all(envelopes: Vec<Envelope>) -> Result<Vec<Record>> {
    if envelopes.len() > MAX_BATCH {
        bail!("the other server sent {} records at once", envelopes.len());
    }
    let records = check_each(envelopes, |it: Envelope| Record::verify(&it)).await;
    Ok(records.into_iter().flatten().collect())
}

/// A cursor or receipt is stored and sent back, so it has to be short and plain.
pub fn check_marker(marker: &str) -> Result<()> {
    if marker.len() > 256 || !marker.bytes().all(|byte| byte.is_ascii_graphic()) {
        bail!("the other server sent a cursor or receipt that is not one");
    }
    Ok(())
}
