//! Following a trusted hub at its announced endpoint. It is sent nothing, and only its own
//! records are taken from it.

use anyhow::Result;
use hubkey_core::Did;
use hubkey_proto::v1::WatchRequest;
use hubkey_sdk::Client;

use super::pull::Pull;
use crate::state::{App, LinkState};
use crate::store::{Origin, WritePriority};
use crate::support::clock;

/// The server at the endpoint may be a thief's, replaying the hub's records without end.
const PAUSE_PER_RECORD: std::time::Duration = std::time::Duration::from_millis(2);

pub async fn run(app: &App, client: &Client, hub: Did, state: &LinkState) -> Result<()> {
    let request =
        WatchRequest { dids: vec![hub.to_string()], relay: true, ..WatchRequest::default() };
    let mut pull = Pull::open(client, request, state).await?;
    loop {
        let before = state.lock().received;
        let (mut records, response) = pull.next().await?;
        let pause = PAUSE_PER_RECORD * (1 + state.lock().received - before) as u32;
        records.retain(|record| record.signers().any(|signer| signer == hub));
        if !records.is_empty() {
            app.publish(&records, Origin::Relayed, WritePriority::Bulk).await?;
        }
        if let Some(heartbeat) = &response.heartbeat {
            state.lock().link.hear(heartbeat, clock::now_ms());
        }
        tokio::time::sleep(pause).await;
    }
}
