//! `hubkeyd`, the hubkey server.

mod app;
mod backup;
mod ceremony;
mod chores;
mod clock;
mod config;
mod describe;
mod evidence;
mod fault;
mod files;
mod intake;
mod keyring;
mod knowledge;
mod limits;
mod listener;
mod logging;
mod metrics;
mod provision;
mod relay;
mod replay;
mod rpc;
mod seal;
mod serve;
mod status;
mod store;
mod tls;
mod token;
mod verdict;
mod view;

use std::process::ExitCode;

use clap::Parser;
use hubkey_proto::v1::TokenRole;

use crate::config::{Command, CommandLine, LogFormat};

#[tokio::main]
async fn main() -> ExitCode {
    let command_line = CommandLine::parse();
    let log_format = command_line.log_format;
    logging::start(log_format);
    let Err(error) = run(command_line).await else { return ExitCode::SUCCESS };
    let error = hubkey_sdk::printable(&format!("{error:#}"));
    match log_format {
        LogFormat::Text => eprintln!("hubkeyd: {error}"),
        LogFormat::Json => tracing::error!("{error}"),
    }
    ExitCode::FAILURE
}

async fn run(CommandLine { storage, config, command, .. }: CommandLine) -> anyhow::Result<()> {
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
            println!("Followers that start from now on are not told of the records lost so far.");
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
                clock::readable(taken_at),
                clock::readable(fence.end())
            );
        }
        Some(Command::Move) => {
            backup::move_store(&storage).await?;
            println!("Moved the store. From now on, start hubkeyd with the same database URL.");
        }
    }
    Ok(())
}
