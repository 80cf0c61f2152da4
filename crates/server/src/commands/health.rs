//! `hubkeyd health`, for probes that run a command.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hubkey_proto::v1::GetIdentityRequest;
use hubkey_sdk::Address;

use crate::config::{Config, Storage};
use crate::relay::dial::{self, ChosenBy};
use crate::support::files;

const TIMEOUT: Duration = Duration::from_secs(3);

/// Calls the server that runs in the data directory, which answers only while its store is fit.
pub async fn check(storage: &Storage, config: &Config) -> Result<()> {
    let note = files::read_lock_note(&storage.data_dir)?;
    let (invite, outage) = note.split_once('\n').unwrap_or((&note, ""));
    let address: Address = invite.parse().context("the server has not finished starting")?;
    let client = dial::builder(config, &address, ChosenBy::Admin)?.timeout(TIMEOUT).build()?;
    client.get_identity(GetIdentityRequest::default()).await.context("NOT_SERVING")?;
    ensure!(outage.is_empty(), "NOT_SERVING: {outage}");
    Ok(())
}
