//! Serving `Watch`. Each stream reads the store at its own pace, so a slow reader costs no memory.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, stream};
use hubkey_proto::v1::{DroppedRecord, Heartbeat, Staleness, WatchResponse};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use crate::error::{Fault, Result};
use crate::limits::Permit;
use crate::state::{App, Head};
pub use crate::store::Feed;
use crate::store::StorePosition;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// The quicker beat while the server is stale, so that a cycle of peers settles soon.
const STALE_HEARTBEAT: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Default)]
struct Cursor {
    seq: i64,
    /// The state of the store that `seq` refers to.
    position: StorePosition,
    /// The reader follows every DID, and missed dropped records that can no longer be named.
    lossy: bool,
}

struct Watcher {
    app: Arc<App>,
    feed: Feed,
    cursor: Cursor,
    restarted: bool,
    head: watch::Receiver<Head>,
    history: u64,
    heartbeat_at: Instant,
    _permit: Permit,
}

pub async fn open(
    app: Arc<App>,
    feed: Feed,
    cursor: &str,
    receipt: &str,
    permit: Permit,
) -> Result<impl Stream<Item = Result<WatchResponse>> + use<>> {
    let head = app.cache.head();
    let history = head.borrow().history;
    let mut snapshot = app.read().await?;
    let parsed = cursor.parse::<Cursor>().ok().filter(|cursor| cursor.seq <= cursor.position.seq);
    let mut restarted = false;
    for (text, position) in
        [(cursor, parsed.map(|cursor| cursor.position)), (receipt, receipt.parse().ok())]
    {
        restarted |= match position {
            Some(position) => !snapshot.descends_from(position).await?,
            None => !text.is_empty(),
        };
    }
    let cursor = parsed.filter(|_| !restarted).unwrap_or_default();
    let watcher = Watcher {
        app,
        feed,
        cursor,
        restarted,
        head,
        history,
        heartbeat_at: Instant::now(),
        _permit: permit,
    };
    Ok(stream::try_unfold(watcher, |mut watcher| async {
        Ok(Some((watcher.next().await?, watcher)))
    }))
}

impl Watcher {
    async fn next(&mut self) -> Result<WatchResponse> {
        loop {
            // A heartbeat vouches for the cache, so it must be recent.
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
            let caught_up =
                self.cursor.seq >= head.position.seq || self.read_page(&mut response).await?;
            let has_news = !response.records.is_empty() || !response.dropped.is_empty();
            if has_news || self.heartbeat_at <= Instant::now() {
                let stale = self.staleness();
                let passed_on = stale.iter().any(|entry| entry.hops > 1);
                self.heartbeat_at =
                    Instant::now() + if passed_on { STALE_HEARTBEAT } else { HEARTBEAT };
                let hub_did = settings.hub_did.clone().unwrap_or_default();
                response.heartbeat =
                    caught_up.then_some(Heartbeat { hub_did, stale, ..Heartbeat::default() });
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
        let _reading = self.app.limits.stream_reads.acquire().await;
        let mut snapshot = self.app.read().await?;
        let mut page = snapshot.page(&self.feed, self.cursor.seq).await?;
        if page.missed_names {
            if self.feed.dids.is_empty() && !self.feed.relay && !self.cursor.lossy {
                self.cursor.lossy = true;
                page.dropped.push(DroppedRecord::default());
            }
            for did in &self.feed.dids {
                if snapshot.did_state(*did).await?.doubted {
                    page.dropped
                        .push(DroppedRecord { did: did.to_string(), record_id: Vec::new() });
                }
            }
        }
        (self.cursor.seq, self.cursor.position) = (page.position, page.head);
        let is_last = page.is_last();
        response.records = page.records.into_iter().map(|(_, envelope)| envelope).collect();
        response.dropped = page.dropped;
        Ok(is_last)
    }

    fn staleness(&self) -> Vec<Staleness> {
        if self.cursor.lossy {
            return vec![Staleness { hub_did: String::new(), hops: 1 }];
        }
        self.app.links.staleness(&self.app.config)
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.seq, self.position, u8::from(self.lossy))
    }
}

impl FromStr for Cursor {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut parts = text.splitn(3, '.');
        let mut part = || parts.next().unwrap_or_default();
        Ok(Self {
            seq: part().parse()?,
            position: part().parse()?,
            lossy: part().parse::<u8>()? != 0,
        })
    }
}
