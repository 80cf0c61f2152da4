//! Publishing this server's records to a peer.
//!
//! Every record is offered once as soon as it is stored, even while the peer's rate limit holds
//! older ones back, since the peer lets news about the hubs that it knows past that limit.

use std::time::Duration;

use anyhow::{Result, bail};
use hubkey_proto::v1::{Envelope, PublishRequest, PublishResponse, PublishResult};
use hubkey_sdk::{Client, Code};
use tokio::time::{Instant, sleep_until};

use super::exchange::Exchange;
use super::pull::check_marker;
use crate::state::LinkState;
use crate::store::Feed;

pub const RETRY: Duration = Duration::from_secs(1);

pub async fn run(exchange: &Exchange<'_>) -> Result<()> {
    let mut head = exchange.app.cache.head();
    // Everything up to `offered` was sent once, and up to `settled` needs no second try.
    let mut settled = exchange.progress.lock().pushed;
    let (mut offered, mut retry_at) = (settled, Instant::now());
    loop {
        let start = if offered < head.borrow_and_update().position.seq {
            offered
        } else {
            tokio::select! {
                changed = head.changed() => { changed?; continue }
                () = sleep_until(retry_at), if settled < offered => settled,
            }
        };
        // Under a steady stream of news, the backlog still moves.
        let start = if settled < offered && retry_at <= Instant::now() { settled } else { start };
        let (end, first_deferred) = offer_page(exchange, start).await?;
        offered = offered.max(end);
        if start == settled {
            settled = first_deferred.map_or(end, |seq| seq - 1);
            exchange.progress.lock().pushed = settled;
            if first_deferred.is_some() {
                retry_at = Instant::now() + RETRY;
            }
        }
    }
}

/// Returns where the page ends, and the first record that the peer deferred.
async fn offer_page(exchange: &Exchange<'_>, after: i64) -> Result<(i64, Option<i64>)> {
    let feed = Feed { dids: Vec::new(), relay: true };
    let mut page = exchange.app.read().await?.page(&feed, after).await?;
    page.records.retain(|(_, envelope)| {
        !envelope.signatures.last().is_some_and(|last| exchange.echoes.lock().remove(&last.sig))
    });
    if page.records.is_empty() {
        return Ok((page.position, None));
    }
    let (seqs, envelopes): (Vec<_>, _) = page.records.into_iter().unzip();
    let response = send(exchange.client, envelopes, true, exchange.state).await?;
    if !response.receipt.is_empty() {
        check_marker(&response.receipt)?;
        exchange.progress.lock().receipt = response.receipt;
    }
    Ok((
        page.position,
        response.results.iter().position(|result| result.deferred).map(|index| seqs[index]),
    ))
}

/// Publishes, with one result for each record even if the peer defers them all.
pub async fn send(
    client: &Client,
    records: Vec<Envelope>,
    relayed: bool,
    state: &LinkState,
) -> Result<PublishResponse> {
    let count = records.len();
    state.lock().sent += count as u64;
    match client.publish(PublishRequest { records, relayed }).await {
        Ok(response) if response.results.len() == count => Ok(response),
        Ok(response) => {
            bail!("the peer gave {} results for {count} records", response.results.len())
        }
        Err(error) if error.code() == Some(Code::ResourceExhausted) => {
            let deferred =
                PublishResult { stored: false, detail: error.to_string(), deferred: true };
            Ok(PublishResponse { results: vec![deferred; count], receipt: String::new() })
        }
        Err(error) => Err(error.into()),
    }
}
