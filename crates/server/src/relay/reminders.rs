//! Telling the hub's witnesses again what they have forgotten.
//!
//! A witness that is put back from a backup or a snapshot may lack the notice that it once confirmed,
//! and would then vouch for the thief and release his schedule. So each new connection to one is
//! followed by a look at its copy of the chain.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use futures_util::future::join_all;
use hubkey_core::{Did, Record};
use hubkey_sdk::Address;
use tokio::time::{Instant, sleep, timeout};

use super::dial::{self, ChosenBy};
use crate::state::App;
use crate::store::{Scope, WritePriority};
use crate::support::clock;

const LOOK_EVERY: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(20);

/// Runs until it is dropped.
pub async fn run(app: &App) {
    // By invite, the start of the connection that was last looked into.
    let mut checked = HashMap::<Arc<str>, Instant>::new();
    loop {
        sleep(LOOK_EVERY).await;
        let Some(hub) = app.cache.last_settings().keyring.hub else { continue };
        let Ok(known) = app.cache.did_state(hub).await else { continue };
        let mut looks = Vec::new();
        for invite in known.witnesses_at(clock::now()) {
            if let Some((invite, remote)) = app.subscriptions.witness(invite)
                && let Some(since) = remote.health().connected_since
                && checked.get(&invite) != Some(&since)
            {
                looks.push(async move {
                    let looked = timeout(PATIENCE, remind(app, hub, &remote.address)).await;
                    matches!(looked, Ok(Ok(()))).then_some((invite, since))
                });
            }
        }
        checked.extend(join_all(looks).await.into_iter().flatten());
    }
}

async fn remind(app: &App, hub: Did, witness: &Address) -> Result<()> {
    let own = app.read().await?.chain(hub, Scope::Published).await?;
    let endings =
        Vec::from_iter(own.records().filter(|it| it.statement().is_ending()).map(Record::id));
    if endings.is_empty() {
        return Ok(());
    }
    let theirs = dial::client(&app.config, witness, ChosenBy::Admin)?.chain(hub).await?;
    // In the order of their IDs, as a chain gives them.
    let held = Vec::from_iter(theirs.records().map(Record::id));
    if endings.iter().any(|id| held.binary_search(id).is_err()) {
        let mut writer = app.write(WritePriority::Urgent).await?;
        writer.queue_delivery(witness, hub).await?;
        writer.commit().await?;
    }
    Ok(())
}
