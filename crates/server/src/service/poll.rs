//! Serving `PollChains`: the news of chains that are asked for by name.

use std::time::Duration;

use hubkey_core::Did;
use hubkey_proto::v1::PollChainsResponse;
use tokio::time::{Instant, sleep_until};

use super::cursor::Cursor;
use crate::error::Result;
use crate::limits::Share;
use crate::state::App;
use crate::store::{Feed, PAGE_BYTES};

/// `dids` is not empty.
pub async fn poll(
    app: &App,
    memory: &Share,
    dids: Vec<Did>,
    cursor: &str,
    wait: Duration,
) -> Result<PollChainsResponse> {
    let (feed, until) = (Feed { dids, relay: false }, Instant::now() + wait);
    // With no room to wait, the caller still gets its answer, and asks again sooner.
    let permit = app.limits.waiting_polls.take(memory.source(), 1).ok().filter(|_| !wait.is_zero());
    let listener = permit.as_ref().map(|_| app.cache.news.listen(&feed.dids));
    let mut response = read(app, memory, &feed, cursor, 0).await?;
    while let Some(listener) = &listener
        && (response.records.is_empty() && response.lost_at == 0)
        && (Instant::now() < until && !app.stopping.is_cancelled())
    {
        tokio::select! {
            () = listener.changed() => {}
            () = sleep_until(until) => {}
            () = app.stopping.cancelled() => break,
        }
        let cache_seq = app.cache.latest().position.seq;
        let quiet_until = listener.take_quiet_until(cache_seq);
        response = read(app, memory, &feed, &response.cursor, quiet_until).await?;
    }
    Ok(response)
}

/// Nothing has happened to the chains between the cursor and `quiet_until`, so whatever was lost in
/// between was not theirs.
async fn read(
    app: &App,
    memory: &Share,
    feed: &Feed,
    cursor: &str,
    quiet_until: i64,
) -> Result<PollChainsResponse> {
    let settings = app.cache.settings().await?;
    let _reading = app.limits.poll_reads.enter(memory.source()).await;
    let _room = memory.take(PAGE_BYTES)?;
    let mut snapshot = app.read().await?;
    let resumed = Cursor::resume(&mut snapshot, cursor).await?;
    let after = resumed.map_or(0, |cursor| cursor.seq.max(quiet_until));
    let page = snapshot.page(feed, after).await?;
    // A verdict may not wait for a long chain to arrive, so its endings go ahead of their turn.
    let mut records = Vec::new();
    let is_long = after == 0 && !page.is_last();
    let _more_room = is_long.then(|| memory.take(PAGE_BYTES)).transpose()?;
    if is_long {
        records = snapshot.endings_ahead(&feed.dids, page.reached).await?;
    }
    let witnessed = snapshot.witnessed_among(&feed.dids).await?;
    let indexes = (0..).zip(&feed.dids).filter(|(_, did)| witnessed.contains(did));
    Ok(PollChainsResponse {
        cursor: Cursor { seq: page.reached, position: page.head, lossy: false }.to_string(),
        position: page.reached,
        complete: page.is_last(),
        witnessed: indexes.map(|(index, _)| index).collect(),
        hub_did: settings.hub_did.clone().unwrap_or_default(),
        lost_at: page.lost_at,
        records: records.into_iter().chain(page.records.into_iter().map(|(_, it)| it)).collect(),
    })
}
