//! Finishing an owner's broadcast: one hub's records go to one server until it has confirmed them.

use anyhow::{Result, bail};
use hubkey_core::{Draft, Statement};
use hubkey_sdk::Client;

use super::links::LinkState;
use super::push;
use crate::app::App;
use crate::store::{Delivery, Lane, Scope};

const PAGE: usize = 200;

pub async fn run(app: &App, client: &Client, delivery: &Delivery, state: &LinkState) -> Result<()> {
    let chain = app.store.read().await?.chain(delivery.hub, Scope::Published).await?;
    // What ends keys goes first, and then the newest, in case a rate limit cuts the rest off.
    let mut records: Vec<_> = chain.records().collect();
    records.sort_by_key(|record| {
        let statement: &Statement = record.statement();
        (!statement.is_ending(), std::cmp::Reverse(statement.serial()))
    });
    for page in records.chunks(PAGE) {
        let mut waiting: Vec<_> = page.iter().map(|record| record.to_envelope()).collect();
        while !waiting.is_empty() {
            let results = push::send(client, waiting.clone(), false, state).await?.results;
            let mut deferred = Vec::new();
            for (envelope, result) in waiting.into_iter().zip(results) {
                if result.deferred {
                    deferred.push(envelope);
                } else if !result.stored && is_revocation(&envelope) {
                    bail!("it refused a revocation: {}", result.detail);
                }
            }
            waiting = deferred;
            if !waiting.is_empty() {
                tokio::time::sleep(push::RETRY).await;
            }
        }
    }
    let mut writer = app.store.write(Lane::Urgent).await?;
    writer.finish_delivery(delivery).await?;
    app.commit(writer).await?;
    tracing::info!(peer = delivery.address.url(), "confirmed the records of {}", delivery.hub);
    Ok(())
}

/// A server may rightly turn away an old record with a serial, for which it holds newer ones.
fn is_revocation(envelope: &hubkey_proto::v1::Envelope) -> bool {
    Draft::parse_unverified(envelope)
        .is_ok_and(|draft| matches!(draft.statement(), Statement::Revocation(_)))
}
