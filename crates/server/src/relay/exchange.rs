//! The two-way exchange with a configured peer: this server watches it, and publishes to it.
//!
//! Only a record that is new to a server gets a new sequence number there, so nothing circles.
//! If either side goes back to a backup, the markers below stop matching, and both start over.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Result, bail};
use hubkey_core::{Did, Record, RecordId};
use hubkey_proto::v1::{DroppedRecord, WatchRequest, WatchResponse};
use hubkey_sdk::Client;
use parking_lot::Mutex;

use super::pull::Pull;
use super::push;
use crate::state::{App, LinkState};
use crate::store::{Origin, Progress, WritePriority};
use crate::support::clock;

/// A crash loses this much progress, which only means that some records are sent twice.
const SAVE_EVERY: Duration = Duration::from_secs(2);
const MAX_ECHOES: usize = 4096;

pub struct Exchange<'a> {
    pub app: &'a App,
    pub client: &'a Client,
    pub state: &'a LinkState,
    pub progress: Mutex<Progress>,
    /// The last signature of each record that came from this peer, and need not go back.
    pub echoes: Mutex<HashSet<Vec<u8>>>,
}

pub async fn run(app: &App, client: &Client, state: &LinkState) -> Result<()> {
    let url = client.address().url();
    let mut head = app.cache.head();
    let history = head.borrow().history;
    let mut snapshot = app.read().await?;
    let (saved, served) = (snapshot.progress(&url).await?, snapshot.hubs_served_by(&url).await?);
    drop(snapshot);
    served.iter().for_each(|hub| state.lock().link.add_served(*hub));

    let request = WatchRequest {
        cursor: saved.pulled.clone(),
        receipt: saved.receipt.clone(),
        relay: true,
        ..WatchRequest::default()
    };
    let mut pull = Pull::open(client, request, state).await?;
    let first = pull.next().await?;
    let progress = if first.1.restarted { Progress::default() } else { saved.clone() };
    let exchange =
        Exchange { app, client, state, progress: Mutex::new(progress), echoes: Mutex::default() };

    let pulling = async {
        exchange.take_in(first).await?;
        loop {
            exchange.take_in(pull.next().await?).await?;
        }
    };
    tokio::select! {
        biased;
        ended = pulling => ended,
        () = async { drop(head.wait_for(|head| head.history != history).await) } => bail!("this server's store was replaced"),
        ended = push::run(&exchange) => ended,
        ended = exchange.save_progress(&url, saved) => ended,
    }
}

impl Exchange<'_> {
    async fn take_in(&self, (records, response): (Vec<Record>, WatchResponse)) -> Result<()> {
        if !records.is_empty() {
            self.expect_echoes(&records);
            self.app.publish(&records, Origin::Relayed, WritePriority::Bulk).await?;
        }
        self.note_gaps(&response.dropped).await?;
        self.progress.lock().pulled = response.cursor;
        let Some(heartbeat) = response.heartbeat else { return Ok(()) };

        let newly_served = {
            let link = &mut self.state.lock().link;
            let known = link.serves().len();
            link.hear(&heartbeat, clock::now_ms());
            heartbeat.hub_did.parse().ok().filter(|_| link.serves().len() > known)
        };
        if let Some(hub) = newly_served {
            let mut writer = self.app.write(WritePriority::Bulk).await?;
            writer.save_hub_served_by(&self.client.address().url(), hub).await?;
            writer.commit().await?;
        }
        Ok(())
    }

    async fn note_gaps(&self, dropped: &[DroppedRecord]) -> Result<()> {
        for chunk in dropped.chunks(crate::limits::MAX_BATCH) {
            let named = |gap: &DroppedRecord| {
                Some((
                    gap.did.parse().ok()?,
                    gap.record_id[..].try_into().ok().map(RecordId::from_bytes),
                ))
            };
            let mut gaps: Vec<(Did, Option<RecordId>)> = chunk.iter().filter_map(named).collect();
            let dids: Vec<_> = gaps.iter().map(|(did, _)| *did).collect();
            let kept = self.app.read().await?.kept_among(&dids).await?;
            gaps.retain(|(did, _)| kept.contains(did));
            if !gaps.is_empty() {
                let mut writer = self.app.write(WritePriority::Bulk).await?;
                for (did, id) in gaps {
                    writer.open_peer_gap(&self.client.address().url(), did, id).await?;
                }
                writer.commit().await?;
            }
        }
        Ok(())
    }

    fn expect_echoes(&self, records: &[Record]) {
        let mut echoes = self.echoes.lock();
        if echoes.len() > MAX_ECHOES {
            echoes.clear();
        }
        echoes.extend(
            records.iter().filter_map(|record| Some(record.to_envelope().signatures.pop()?.sig)),
        );
    }

    async fn save_progress(&self, url: &str, mut saved: Progress) -> Result<()> {
        loop {
            tokio::time::sleep(SAVE_EVERY).await;
            let progress = self.progress.lock().clone();
            if progress != saved {
                let mut writer = self.app.write(WritePriority::Bulk).await?;
                writer.save_progress(url, &progress).await?;
                writer.commit().await?;
                saved = progress;
            }
        }
    }
}
