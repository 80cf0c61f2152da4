//! Following a trusted hub at its announced endpoint. It is sent nothing, and only its own
//! records are taken from it.

use anyhow::Result;
use hubkey_core::Did;
use hubkey_proto::v1::WatchRequest;
use hubkey_sdk::Address;

use super::dial::{self, ChosenBy};
use super::pull::Pull;
use crate::state::{App, LinkState};
use crate::store::{Origin, WritePriority};

/// The server at the endpoint may be a thief's, replaying the hub's records without end.
const PAUSE_PER_RECORD: std::time::Duration = std::time::Duration::from_millis(2);

/// Returns without an error when the stream is due to be replaced.
pub async fn run(app: &App, address: &Address, hub: Did, state: &LinkState) -> Result<()> {
    let request =
        WatchRequest { dids: vec![hub.to_string()], relay: true, ..WatchRequest::default() };
    let client = dial::client(&app.config, address, ChosenBy::Stranger)?;
    let (mut pull, url) = (Pull::open(&app.config, client, request, state).await?, address.url());
    loop {
        let before = state.lock().received;
        let mut batch = pull.next().await?;
        let pause = PAUSE_PER_RECORD * (1 + state.lock().received - before) as u32;
        batch.records.retain(|record| record.signers().any(|signer| signer == hub));
        if !batch.records.is_empty() {
            app.publish(&batch.records, Origin::Pulled(&url), WritePriority::Bulk).await?;
        }
        if let Some((heartbeat, dating)) = batch.response.heartbeat.as_ref().zip(batch.dating) {
            state.lock().link.hear(heartbeat, dating.dated_ms);
        }
        if !pull.goes_on(&batch)? {
            return Ok(());
        }
        tokio::time::sleep(pause).await;
    }
}
