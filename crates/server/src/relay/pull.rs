//! Reading another server's `Watch` stream.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use hubkey_core::Record;
use hubkey_proto::v1::{Envelope, WatchRequest, WatchResponse};
use hubkey_sdk::Client;
use tonic::Streaming;

use crate::limits::MAX_BATCH;
use crate::state::LinkState;
use crate::support::check_each;

/// Ten heartbeats.
const SILENCE: Duration = Duration::from_secs(10);

pub struct Pull<'a> {
    stream: Streaming<WatchResponse>,
    state: &'a LinkState,
}

impl<'a> Pull<'a> {
    pub async fn open(
        client: &Client,
        request: WatchRequest,
        state: &'a LinkState,
    ) -> Result<Self> {
        Ok(Self { stream: client.watch(request).await?, state })
    }

    /// The next response, with its valid records taken out of it.
    pub async fn next(&mut self) -> Result<(Vec<Record>, WatchResponse)> {
        let message = tokio::time::timeout(SILENCE, self.stream.message())
            .await
            .context("the peer has gone silent")?;
        let mut response =
            message.map_err(hubkey_sdk::Error::from)?.context("the peer ended the stream")?;
        if response.records.len() > MAX_BATCH {
            bail!("the peer sent {} records at once", response.records.len());
        }
        check_marker(&response.cursor)?;
        {
            let mut traffic = self.state.lock();
            traffic.connected = true;
            traffic.received += response.records.len() as u64;
        }
        let records =
            check_each(std::mem::take(&mut response.records), |it: Envelope| Record::verify(&it))
                .await;
        Ok((records.into_iter().flatten().collect(), response))
    }
}

/// A cursor or receipt is stored and sent back, so it has to be short and plain.
pub fn check_marker(marker: &str) -> Result<()> {
    if marker.len() > 256 || !marker.bytes().all(|byte| byte.is_ascii_graphic()) {
        bail!("the peer sent a cursor or receipt that is not one");
    }
    Ok(())
}
