//! Serving `Watch`. Each stream reads the store at its own pace, a bounded page at a time.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, stream};
use hubkey_core::{Did, Knowledge};
use hubkey_proto::v1::{DroppedRecord, Heartbeat, Staleness, WatchResponse};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::cursor::Cursor;
use super::facts::{self, HubFacts};
use crate::error::{Fault, Result};
use crate::limits::{Permit, Share};
use crate::state::{App, Head, Settings};
use crate::store::{Feed, PAGE_BYTES, Snapshot};
use crate::support::clock;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// The quicker beat while the server is stale, so that a cycle of peers settles soon.
const STALE_HEARTBEAT: Duration = Duration::from_millis(200);

/// What a caller asks for.
pub struct Subscription {
    /// Empty: all.
    pub dids: Vec<Did>,
    pub reader: Reader,
    pub cursor: String,
    pub receipt: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    Relay,
    /// An in-process verifier that knows only what the stream tells it.
    Follower,
    /// One that also calls `ReportDelegations`.
    ReportingFollower,
}

struct Watcher {
    app: Arc<App>,
    feed: Feed,
    reader: Reader,
    cursor: Cursor,
    restarted: bool,
    /// Nothing has been sent yet.
    is_new: bool,
    head: watch::Receiver<Head>,
    history: u64,
    opened: Instant,
    heartbeat_at: Instant,
    memory: Share,
    _permit: Permit,
}

pub async fn open(
    app: Arc<App>,
    Subscription { dids, reader, cursor, receipt }: Subscription,
    memory: Share,
    permit: Permit,
) -> Result<impl Stream<Item = Result<WatchResponse>> + use<>> {
    let (head, opened) = (app.cache.head(), Instant::now());
    let history = head.borrow().history;
    let mut snapshot = app.read().await?;
    let has_receipt = match receipt.parse() {
        Ok(position) => snapshot.descends_from(position).await?,
        Err(_) => receipt.is_empty(),
    };
    let resumed = Cursor::resume(&mut snapshot, &cursor).await?.filter(|_| has_receipt);
    let watcher = Watcher {
        app,
        feed: Feed { dids, relay: reader == Reader::Relay },
        reader,
        cursor: resumed.unwrap_or_default(),
        restarted: resumed.is_none(),
        is_new: true,
        head,
        history,
        opened,
        heartbeat_at: opened,
        memory,
        _permit: permit,
    };
    Ok(stream::try_unfold(watcher, |mut watcher| async {
        Ok(Some((watcher.next().await?, watcher)))
    }))
}

impl Watcher {
    async fn next(&mut self) -> Result<WatchResponse> {
        loop {
            // A heartbeat vouches for the cache, so it must be recent, and is dated before it is read.
            let elapsed = self.opened.elapsed();
            let settings = self.app.cache.settings().await?;
            let head = *self.head.borrow_and_update();
            if head.history != self.history {
                return Err(Fault::StoreDown(
                    "it was replaced while this stream was open".to_owned(),
                ));
            }
            if self.app.stopping.is_cancelled() {
                return Err(Fault::Stopping);
            }
            let mut response = WatchResponse::default();
            let caught_up = (self.cursor.seq >= head.position.seq && !self.is_new)
                || self.read_page(&mut response).await?;
            let has_news = !response.records.is_empty()
                || !response.dropped.is_empty()
                || response.lost_at > 0;
            if has_news || self.heartbeat_at <= Instant::now() {
                let mut pause = HEARTBEAT;
                if caught_up {
                    let heartbeat = self.heartbeat(&settings, elapsed).await?;
                    if heartbeat.stale.iter().any(|entry| entry.hops > 1) {
                        pause = STALE_HEARTBEAT;
                    }
                    response.heartbeat = Some(heartbeat);
                }
                (self.heartbeat_at, self.is_new) = (Instant::now() + pause, false);
                response.cursor = self.cursor.to_string();
                response.restarted = std::mem::take(&mut self.restarted);
                return Ok(response);
            }
            if caught_up {
                tokio::select! {
                    _ = self.head.changed() => {}
                    () = sleep_until(self.heartbeat_at) => {}
                    () = self.app.stopping.cancelled() => {}
                }
            }
        }
    }

    /// Says whether that was the last page.
    async fn read_page(&mut self, response: &mut WatchResponse) -> Result<bool> {
        let app = self.app.clone();
        let _reading = app.limits.stream_reads.enter(self.memory.source()).await;
        let _room = self.memory.take(PAGE_BYTES)?;
        let (mut snapshot, after) = (app.read().await?, self.cursor.seq);
        let mut page = snapshot.page(&self.feed, after).await?;
        response.dropped = snapshot.dropped(&self.feed, after, &mut page).await?;
        response.dropped.extend(self.unnamed_losses(&mut snapshot).await?);
        response.lost_at = page.lost_at;
        (self.cursor.seq, self.cursor.position) = (page.reached, page.head);
        let is_last = page.is_last();
        response.records = page.records.into_iter().map(|(_, envelope)| envelope).collect();
        Ok(is_last)
    }

    /// The losses that the first release could no longer name. A reader of some DIDs is told of
    /// those that are in doubt, whatever an admin has accepted for the readers of all.
    async fn unnamed_losses(&mut self, snapshot: &mut Snapshot) -> Result<Vec<DroppedRecord>> {
        let mut dropped = Vec::new();
        if !self.is_new || self.reader == Reader::Relay && self.feed.dids.is_empty() {
            return Ok(dropped);
        }
        for did in snapshot.doubted_among(&self.feed.dids).await? {
            dropped.push(DroppedRecord { did: did.to_string(), record_id: Vec::new() });
        }
        if self.feed.dids.is_empty()
            && !self.cursor.lossy
            && snapshot.missed_names(self.cursor.seq).await?
        {
            self.cursor.lossy = true;
            dropped.push(DroppedRecord::default());
        }
        Ok(dropped)
    }

    async fn heartbeat(&self, settings: &Settings, elapsed: Duration) -> Result<Heartbeat> {
        let mut stale = self.app.links.staleness(&self.app.config);
        let has_unlisted = facts::is_stale_beyond_links(&self.app);
        let entry = |hub: Option<&Did>| Staleness {
            hub_did: hub.map(Did::to_string).unwrap_or_default(),
            hops: 1,
        };
        if self.reader != Reader::Relay {
            // Hops serve to end cycles, which a follower is not part of.
            stale.iter_mut().for_each(|entry| entry.hops = 1);
        }
        if self.reader == Reader::Follower && stale.iter().all(|entry| !entry.hub_did.is_empty()) {
            if !self.feed.dids.is_empty()
                && (has_unlisted || self.app.config.max_staleness.is_some())
            {
                stale = self.stale_dids(settings).await?.iter().map(Some).map(entry).collect();
            } else if has_unlisted {
                stale = vec![entry(None)];
            }
        }
        Ok(Heartbeat {
            hub_did: settings.hub_did.clone().unwrap_or_default(),
            stale: if self.cursor.lossy { vec![entry(None)] } else { stale },
            elapsed_ms: Some(elapsed.as_millis() as u64),
            report_first: has_unlisted && self.reader == Reader::ReportingFollower,
        })
    }

    async fn stale_dids(&self, settings: &Settings) -> Result<Vec<Did>> {
        let mut stale = Vec::new();
        for did in &self.feed.dids {
            let facts = HubFacts::gather(&self.app, settings, *did, None, clock::now()).await?;
            stale.extend(facts.staleness(did).map(|_| *did));
        }
        Ok(stale)
    }
}
