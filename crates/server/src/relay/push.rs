//! Publishing this server's records to a peer.
//!
//! Every record is offered once as soon as it is stored, even while the peer's rate limit holds
//! older ones back, since the peer lets news about the hubs that it knows past that limit.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::{Result, bail};
use hubkey_proto::v1::{Envelope, PublishRequest, PublishResponse, PublishResult};
use hubkey_sdk::{Backoff, Client, Code};
use tokio::time::{Instant, sleep, sleep_until};

use super::dial::{self, ChosenBy};
use super::exchange::Exchange;
use super::pull::check_marker;
use crate::state::{Direction, LinkState};
use crate::store::Feed;

pub const RETRY: Duration = Duration::from_secs(1);

/// Whether the peer's word that it has stored a record is worth remembering.
pub enum Confirmation {
    /// A stream is open on this connection, and has shown that the peer still has what it stored.
    Checked(Client),
    /// The peer may have gone back to a backup, which a newer receipt would hide. So whatever is
    /// sent now is sent again once a stream is open.
    Unchecked,
}

struct Pusher<'a> {
    exchange: &'a Exchange<'a>,
    confirmation: Confirmation,
    /// Everything up to this sequence number was sent once.
    offered: i64,
    /// Everything up to this one needs no second try.
    settled: i64,
    backoff: Backoff,
}

pub async fn run(exchange: &Exchange<'_>, confirmation: Confirmation) -> Infallible {
    let (settled, backoff) = (exchange.progress.lock().pushed, Backoff::default());
    let mut pusher = Pusher { exchange, confirmation, offered: settled, settled, backoff };
    loop {
        let Err(error) = pusher.push().await;
        exchange.state.failed(Direction::Out, &error.context("cannot send records"));
        sleep(pusher.backoff.next_pause()).await;
    }
}

impl Pusher<'_> {
    async fn push(&mut self) -> Result<Infallible> {
        let Exchange { app, state, progress, .. } = self.exchange;
        let client = match &self.confirmation {
            Confirmation::Checked(client) => client.clone(),
            Confirmation::Unchecked => {
                dial::client(&app.config, &state.remote.address, ChosenBy::Admin)?
            }
        };
        let (mut head, mut retry_at) = (app.cache.head(), Instant::now());
        loop {
            let has_backlog = self.settled < self.offered;
            let has_news = self.offered < head.borrow_and_update().position.seq;
            // Under a steady stream of news, the backlog still moves.
            let start = if has_backlog && retry_at <= Instant::now() {
                self.settled
            } else if has_news {
                self.offered
            } else {
                if !has_backlog {
                    state.worked(Direction::Out);
                }
                tokio::select! {
                    changed = head.changed() => changed?,
                    () = sleep_until(retry_at), if has_backlog => {}
                }
                continue;
            };
            let (end, first_deferred) = self.offer_page(&client, start).await?;
            self.backoff.reset();
            self.offered = self.offered.max(end);
            if start == self.settled {
                self.settled = first_deferred.map_or(end, |seq| seq - 1);
                if let Confirmation::Checked(_) = self.confirmation {
                    progress.lock().pushed = self.settled;
                }
                if first_deferred.is_some() {
                    retry_at = Instant::now() + RETRY;
                }
            }
        }
    }

    /// Returns where the page ends, and the first record that the peer deferred.
    async fn offer_page(&self, client: &Client, after: i64) -> Result<(i64, Option<i64>)> {
        let Exchange { app, state, progress, echoes, .. } = self.exchange;
        let feed = Feed { dids: Vec::new(), relay: true };
        let mut page = app.read().await?.page(&feed, after).await?;
        page.records.retain(|(_, envelope)| {
            !envelope.signatures.last().is_some_and(|last| echoes.lock().remove(&last.sig))
        });
        if page.records.is_empty() {
            return Ok((page.reached, None));
        }
        let (seqs, envelopes): (Vec<_>, _) = page.records.into_iter().unzip();
        let response = send(client, envelopes, true, state).await?;
        if !response.receipt.is_empty() && matches!(self.confirmation, Confirmation::Checked(_)) {
            check_marker(&response.receipt)?;
            progress.lock().receipt = response.receipt;
        }
        let first_deferred = response.results.iter().position(|result| result.deferred);
        Ok((page.reached, first_deferred.map(|index| seqs[index])))
    }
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
        Ok(response) if response.results.len() == count => {
            state.worked(Direction::Out);
            Ok(response)
        }
        Ok(response) => {
            bail!("the peer gave {} results for {count} records", response.results.len())
        }
        Err(error) if error.code() == Some(Code::ResourceExhausted) => {
            let deferred =
                PublishResult { stored: false, detail: error.to_string(), deferred: true };
            state.failed(Direction::Out, &anyhow::Error::new(error).context("cannot send records"));
            Ok(PublishResponse { results: vec![deferred; count], receipt: String::new() })
        }
        Err(error) => Err(error.into()),
    }
}
