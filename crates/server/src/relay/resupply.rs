//! Asking the configured peers for chains from which this server had to drop a record.
//!
//! No peer's word is taken for it: only the very record that was dropped clears the doubt.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use futures_util::future::join_all;
use hubkey_core::Did;
use hubkey_sdk::{Address, Reach};

use crate::state::App;
use crate::store::{Origin, WritePriority};

const PAUSE: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(5);

pub async fn run(app: Arc<App>) {
    loop {
        tokio::time::sleep(PAUSE).await;
        let wanted = Vec::from_iter(app.links.take_wanted());
        if wanted.is_empty() {
            continue;
        }
        let fetches = app.links.connected_peers().into_iter().map(|peer| async {
            let url = peer.url();
            if let Ok(Err(error)) = tokio::time::timeout(PATIENCE, fetch(&app, peer, &wanted)).await
            {
                tracing::debug!(peer = url, "cannot fetch dropped records: {error}");
            }
        });
        join_all(fetches).await;
    }
}

async fn fetch(app: &App, peer: Address, dids: &[Did]) -> Result<()> {
    let client = super::client(&app.config, peer, Reach::Any)?;
    for did in dids {
        let chain = client.chain(*did).await?;
        let endings: Vec<_> =
            chain.records().filter(|record| record.statement().is_ending()).cloned().collect();
        app.publish(&endings, Origin::Relayed, WritePriority::Bulk).await?;
    }
    Ok(())
}
