//! What `hubkeyd` can be told to do.

mod background;
pub mod backup;
pub mod provision;
mod serve;

use hubkey_proto::v1::TokenRole;

use crate::config::{Command, CommandLine};
use crate::support::clock;

pub async fn run(CommandLine { storage, config, command, .. }: CommandLine) -> anyhow::Result<()> {
    match command {
        None => serve::run(storage, config).await?,
        Some(Command::Reset) => {
            provision::reset(&storage).await?;
            println!(
                "Replaced the tokens, the seal key, the generated TLS key and the operational keys.\n\
                 The old keys stay valid elsewhere until the owner ends them: start hubkeyd, and run \
                 `hubkey recover`.\nThen look through the audit log, the peers and the trust decisions \
                 for changes by the thief."
            );
        }
        Some(Command::AcceptLosses) => {
            provision::accept_losses(&storage).await?;
            println!(
                "The strangers' records lost so far no longer make a hub stale, unless it was named as\n\
 having lost one. Restart any in-process verifier that follows every DID and is stale."
            );
        }
        Some(Command::ResetAdminToken) => {
            provision::reset_admin_token(&storage).await?;
            println!(
                "Wrote a new admin token to {}",
                storage.token_file(TokenRole::Admin).display()
            );
        }
        Some(Command::Backup { file }) => {
            backup::back_up(&storage, &file).await?;
            println!(
                "Wrote {}. Its private keys need the seal key: keep that apart.",
                file.display()
            );
        }
        Some(Command::Restore { file }) => {
            let (taken_at, fence) = backup::restore(&storage, &file).await?;
            println!(
                "Restored the store as it was at {}, with the tokens and keys of that time.\n\
                 Messages issued up to {} are refused as possible replays.",
                clock::utc(taken_at),
                clock::utc(fence.end())
            );
        }
        Some(Command::Move) => {
            backup::move_store(&storage).await?;
            println!("Moved the store. From now on, start hubkeyd with the same database URL.");
        }
    }
    Ok(())
}
