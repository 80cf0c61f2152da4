//! Finishing an owner's broadcast: one hub's records go to one server until it has confirmed them.

use anyhow::{Result, bail};
use hubkey_core::{Record, Statement};
use prost::Message;

use super::dial::{self, ChosenBy};
use super::push;
use crate::state::{App, LinkState};
use crate::store::{Delivery, PAGE_BYTES, Scope, WritePriority};

const PAGE_RECORDS: usize = 200;

pub async fn run(app: &App, delivery: &Delivery, state: &LinkState) -> Result<()> {
    let client = dial::client(&app.config, &delivery.address, ChosenBy::Admin)?;
    let chain = app.read().await?.chain(delivery.hub, Scope::Published).await?;
    // What ends keys goes first, and then the newest, in case a rate limit cuts the rest off.
    let mut records: Vec<_> = chain.records().collect();
    records.sort_by_key(|record| {
        let statement: &Statement = record.statement();
        (!statement.is_ending(), std::cmp::Reverse(statement.serial()))
    });
    for mut waiting in pages(records) {
        while !waiting.is_empty() {
            let envelopes = waiting.iter().map(|record| record.to_envelope()).collect();
            let results = push::send(&client, envelopes, false, state).await?.results;
            let mut deferred = Vec::new();
            for (record, result) in waiting.into_iter().zip(results) {
                // A server may rightly turn away an old record with a serial, for which it holds
                // newer ones.
                let must_be_stored = matches!(record.statement(), Statement::Revocation(_));
                if result.deferred {
                    deferred.push(record);
                } else if !result.stored && must_be_stored {
                    bail!("it refused a revocation: {}", result.detail);
                }
            }
            waiting = deferred;
            if !waiting.is_empty() {
                tokio::time::sleep(push::RETRY).await;
            }
        }
    }
    let mut writer = app.write(WritePriority::Urgent).await?;
    writer.finish_delivery(delivery).await?;
    writer.commit().await?;
    tracing::info!(peer = delivery.address.url(), "confirmed the records of {}", delivery.hub);
    Ok(())
}

fn pages(records: Vec<&Record>) -> Vec<Vec<&Record>> {
    let (mut pages, mut bytes) = (Vec::<Vec<_>>::new(), 0);
    for record in records {
        let size = record.to_envelope().encoded_len();
        match pages.last_mut() {
            Some(page) if page.len() < PAGE_RECORDS && bytes + size <= PAGE_BYTES => {
                page.push(record);
                bytes += size;
            }
            _ => {
                pages.push(vec![record]);
                bytes = size;
            }
        }
    }
    pages
}
