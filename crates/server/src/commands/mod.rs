//! What `hubkeyd` can be told to do.

mod background;
pub mod backup;
mod health;
mod left_behind;
mod ownership;
pub mod provision;
mod reload;
mod serve;

use std::io::Write;

use anyhow::{Result, bail};
use hubkey_proto::v1::TokenRole;
use tokio::signal::unix::{Signal, SignalKind, signal};

use self::ownership::Inventory;
use crate::config::{Command, CommandLine, Config, Storage};
use crate::support::clock;

/// A container's first process gets no default for these, so they are handled from the start.
struct StopSignals([Signal; 2]);

impl StopSignals {
    async fn received(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

pub async fn run(CommandLine { storage, config, command, .. }: CommandLine) -> Result<()> {
    let mut stop =
        StopSignals([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]);
    let Some(command) = command else { return serve::run(storage, config, stop).await };
    let inventory = Inventory::take(&storage, &command);
    let outcome = tokio::select! {
        outcome = run_on_host(command, &storage, &config) => Some(outcome),
        () = stop.received() => None,
    };
    inventory.hand_over(&storage)?;
    let Some(report) = outcome.transpose()? else { bail!("interrupted; run the command again") };
    // The work is done, whether or not anyone is reading.
    drop(writeln!(std::io::stdout(), "{report}"));
    Ok(())
}

/// Returns what to print.
async fn run_on_host(command: Command, storage: &Storage, config: &Config) -> Result<String> {
    Ok(match command {
        Command::Health => health::check(storage, config).await.map(|()| "SERVING".to_owned())?,
        Command::Reset => {
            provision::reset(storage).await?;
            "Replaced the tokens, the seal key, the generated TLS key and the operational keys.\n\
                 The old keys stay valid elsewhere until the owner ends them: start hubkeyd, and run \
                 `hubkey recover`.\nThen look through the audit log, the peers and the trust decisions \
                 for changes by the thief.".to_owned()
        }
        Command::AcceptLosses => {
            provision::accept_losses(storage).await?;
            "The strangers' records lost so far no longer make a hub stale, unless it was named as\n\
 having lost one. Restart any in-process verifier that follows every DID and is stale.".to_owned()
        }
        Command::ResetAdminToken => {
            provision::reset_admin_token(storage).await?;
            format!("Wrote a new admin token to {}", storage.token_file(TokenRole::Admin).display())
        }
        Command::Backup { file } => {
            backup::back_up(storage, &file).await?;
            format!(
                "Wrote {}. Its private keys need the seal key: keep that apart.",
                file.display()
            )
        }
        Command::Restore { file } => {
            let (taken_at, fence) = backup::restore(storage, &file).await?;
            format!(
                "Restored the store as it was at {}, with the tokens and keys of that time.\n\
                 Messages issued up to {} are refused as possible replays.",
                clock::utc(taken_at),
                clock::utc(fence.end())
            )
        }
        Command::Move => {
            backup::move_store(storage).await?;
            "Moved the store. From now on, start hubkeyd with the same database URL.".to_owned()
        }
    })
}
