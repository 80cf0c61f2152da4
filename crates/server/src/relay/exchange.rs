//! The two-way exchange with a configured peer: this server watches it, publishes to it, and asks
//! it for the kept chains by name. Each of the three goes on while another fails.
//!
//! Only a record that is new to a server gets a new sequence number there, so nothing circles.
//! If either side goes back to a backup, the markers below stop matching, and both start over.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use hubkey_core::{Did, Record, RecordId};
use hubkey_proto::v1::{DroppedRecord, Heartbeat, WatchRequest};
use hubkey_sdk::Backoff;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, timeout};

use super::SETTLE;
use super::dial::{self, ChosenBy};
use super::poll::{self, Role};
use super::pull::{Batch, Pull};
use super::push::{self, Confirmation};
use crate::limits::MAX_BATCH;
use crate::state::{App, Cursor, Direction, LinkState};
use crate::store::{Origin, Progress, WritePriority};
use crate::support::clock;

/// A crash loses this much progress, which only means that some records are sent twice.
const SAVE_EVERY: Duration = Duration::from_secs(2);
const MAX_ECHOES: usize = 4096;
/// Every kept hub, and as many of their owners as are left room.
const MAX_NAMES: usize = 65_536;
const PASS_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Exchange<'a> {
    pub app: &'a App,
    pub state: &'a LinkState,
    url: String,
    pub progress: Mutex<Progress>,
    /// The last signature of each record that came from this peer, and need not go back.
    pub echoes: Mutex<HashSet<Vec<u8>>>,
    /// A loss that the general feed has reported, until it is known whether a kept chain was hit.
    unexamined_loss: Mutex<Option<i64>>,
}

/// Ends only if the store fails or is replaced.
pub async fn run(app: &App, state: &LinkState) -> Result<()> {
    let (url, mut head) = (state.remote.address.url(), app.cache.head());
    let history = head.borrow().history;
    let mut snapshot = app.read().await?;
    let (saved, served) = (snapshot.progress(&url).await?, snapshot.hubs_served_by(&url).await?);
    let missed_at = snapshot.missed_at(&url).await?;
    served.iter().for_each(|hub| state.lock().link.add_served(*hub));
    state.lock().missed_at = missed_at;
    if !app.config.no_ask_peers {
        // The general feed has brought all that came before its cursor.
        let cursor = Cursor { text: saved.pulled.clone(), position: 0 };
        state.remote.set_kept(&snapshot.kept_dids(MAX_NAMES).await?, Some(Arc::new(cursor)));
    }
    let kept_version = snapshot.kept_version().await?;
    drop(snapshot);

    let (progress, echoes, unexamined_loss) =
        (Mutex::new(saved.clone()), Mutex::default(), Mutex::default());
    let exchange = Exchange { app, state, url, progress, echoes, unexamined_loss };
    tokio::select! {
        biased;
        () = async { drop(head.wait_for(|head| head.history != history).await) } => bail!("this server's store was replaced"),
        () = exchange.watch_and_push() => Ok(()),
        () = poll::run(app, &state.remote, Role::Peer(state)) => Ok(()),
        ended = exchange.name_kept_chains(kept_version), if !app.config.no_ask_peers => ended,
        ended = exchange.save_progress(saved) => ended,
    }
}

/// From now on the peer does not count toward freshness about delegations from before this loss.
pub async fn note_missed(app: &App, state: &LinkState, lost_at: i64) -> Result<()> {
    let lost_at = lost_at.min(clock::now());
    if state.lock().missed_at < lost_at {
        state.lock().missed_at = lost_at;
        let mut writer = app.write(WritePriority::Reserve).await?;
        writer.save_missed_at(&state.remote.address.url(), lost_at).await?;
        writer.commit().await?;
    }
    Ok(())
}

impl Exchange<'_> {
    async fn watch_and_push(&self) {
        let mut backoff = Backoff::default();
        let mut opened = self.open().await;
        loop {
            let started = Instant::now();
            let outcome = match opened {
                Ok((pull, first)) => self.run_stream(pull, first).await,
                Err(error) => Err(error),
            };
            if started.elapsed() > Duration::from_secs(2) {
                backoff.reset();
            }
            opened = match outcome {
                Ok(()) => self.open().await,
                Err(error) => tokio::select! {
                    opened = self.reopen(error, &mut backoff) => Ok(opened),
                    never = push::run(self, Confirmation::Unchecked) => match never {},
                },
            };
        }
    }

    async fn open(&self) -> Result<(Pull<'_>, Batch)> {
        let Progress { pulled: cursor, receipt, .. } = self.progress.lock().clone();
        let request = WatchRequest { cursor, receipt, relay: true, ..WatchRequest::default() };
        let client = dial::client(&self.app.config, &self.state.remote.address, ChosenBy::Admin)?;
        let mut pull = Pull::open(&self.app.config, client, request, self.state).await?;
        let first = pull.next().await?;
        if first.response.restarted {
            *self.progress.lock() = Progress::default();
            self.echoes.lock().clear();
        }
        Ok((pull, first))
    }

    async fn reopen(&self, mut error: anyhow::Error, backoff: &mut Backoff) -> (Pull<'_>, Batch) {
        loop {
            self.state.failed(Direction::In, &error);
            sleep(backoff.next_pause()).await;
            match self.open().await {
                Ok(opened) => return opened,
                Err(next) => error = next,
            }
        }
    }

    /// Returns without an error when the stream is due to be replaced.
    async fn run_stream(&self, mut pull: Pull<'_>, mut batch: Batch) -> Result<()> {
        let client = pull.client.clone();
        let pulling = async {
            loop {
                self.take_in(&batch).await?;
                if !pull.goes_on(&batch)? {
                    return Ok(());
                }
                batch = pull.next().await?;
            }
        };
        tokio::select! {
            biased;
            ended = pulling => ended,
            never = push::run(self, Confirmation::Checked(client)) => match never {},
        }
    }

    async fn take_in(&self, Batch { records, response, dating }: &Batch) -> Result<()> {
        if !records.is_empty() {
            self.expect_echoes(records);
            self.app.publish(records, Origin::Pulled(&self.url), WritePriority::Bulk).await?;
        }
        if response.lost_at > 0 {
            self.inherit_loss(response.lost_at).await?;
            *self.unexamined_loss.lock() = Some(response.lost_at);
        }
        for dropped in response.dropped.chunks(MAX_BATCH) {
            self.note_dropped(dropped).await?;
        }
        if let Some((heartbeat, dating)) = response.heartbeat.as_ref().zip(*dating) {
            self.examine_loss().await?;
            self.hear(heartbeat, dating.dated_ms).await?;
        }
        self.progress.lock().pulled.clone_from(&response.cursor);
        Ok(())
    }

    async fn inherit_loss(&self, lost_at: i64) -> Result<()> {
        let mut writer = self.app.write(WritePriority::Bulk).await?;
        writer.inherit_loss(lost_at).await?;
        writer.commit().await?;
        Ok(())
    }

    /// Asking by name shows whether a kept chain was hit. No heartbeat counts before that is known.
    async fn examine_loss(&self) -> Result<()> {
        let Some(lost_at) = *self.unexamined_loss.lock() else { return Ok(()) };
        let (remote, now) = (&self.state.remote, Some(Instant::now()));
        let mut passed = remote.passed.subscribe();
        remote.regroup.notify_one();
        let is_examined = !self.app.config.no_ask_peers
            && timeout(PASS_TIMEOUT, passed.wait_for(|began| *began >= now)).await.is_ok();
        if !is_examined {
            note_missed(self.app, self.state, lost_at).await?;
        }
        *self.unexamined_loss.lock() = None;
        Ok(())
    }

    async fn hear(&self, heartbeat: &Heartbeat, dated_ms: i64) -> Result<()> {
        let mut link = self.state.lock().link.clone();
        let known = link.serves().len();
        link.hear(heartbeat, dated_ms);
        // Stored first, so that neither a failed write nor a restart forgets the peer's word.
        if let Some(hub) = heartbeat.hub_did.parse().ok().filter(|_| link.serves().len() > known) {
            let mut writer = self.app.write(WritePriority::Reserve).await?;
            writer.save_hub_served_by(&self.url, hub).await?;
            writer.commit().await?;
        }
        self.state.lock().link = link;
        Ok(())
    }

    /// Takes in the names of records that the peer has lost, unless they are held here.
    async fn note_dropped(&self, dropped: &[DroppedRecord]) -> Result<()> {
        let mut gaps: Vec<(Did, Option<RecordId>)> = Vec::new();
        let mut snapshot = self.app.read().await?;
        for entry in dropped {
            let id = entry.record_id[..].try_into().ok().map(RecordId::from_bytes);
            let is_held = match &id {
                Some(id) => snapshot.holds(id).await?,
                None => false,
            };
            gaps.extend(entry.did.parse().ok().filter(|_| !is_held).map(|did| (did, id)));
        }
        let kept = snapshot.kept_among(&Vec::from_iter(gaps.iter().map(|(did, _)| *did))).await?;
        drop(snapshot);
        if gaps.is_empty() {
            return Ok(());
        }
        let mut writer = self.app.write(WritePriority::Bulk).await?;
        if gaps.iter().any(|(did, _)| !kept.contains(did)) {
            writer.inherit_loss(clock::now()).await?;
        }
        for (did, id) in gaps.into_iter().filter(|(did, _)| kept.contains(did)) {
            writer.open_peer_gap(&self.url, did, id).await?;
        }
        writer.commit().await?;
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

    async fn name_kept_chains(&self, mut version: i64) -> Result<()> {
        let mut head = self.app.cache.head();
        loop {
            head.wait_for(|head| head.kept_version > version).await.map(drop)?;
            let (started, mut snapshot) = (Instant::now(), self.app.read().await?);
            version = snapshot.kept_version().await?;
            self.state.remote.set_kept(&snapshot.kept_dids(MAX_NAMES).await?, None);
            drop(snapshot);
            // A long list that keeps changing takes a small share of the time.
            sleep(SETTLE.max(10 * started.elapsed())).await;
        }
    }

    async fn save_progress(&self, mut saved: Progress) -> Result<()> {
        loop {
            sleep(SAVE_EVERY).await;
            let progress = self.progress.lock().clone();
            if progress != saved {
                let mut writer = self.app.write(WritePriority::Bulk).await?;
                writer.save_progress(&self.url, &progress).await?;
                writer.commit().await?;
                saved = progress;
            }
        }
    }
}
