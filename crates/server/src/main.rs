//! `hubkeyd`, the hubkey server.

mod app;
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

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::Parser;
use hubkey_proto::v1::TokenRole;
use tracing_subscriber::EnvFilter;

use crate::config::{Command, CommandLine};

#[tokio::main]
async fn main() -> ExitCode {
    let command_line = CommandLine::parse();
    tracing_subscriber::fmt()
        .with_env_filter(
            EnvFilter::try_from_env("HUBKEY_LOG").unwrap_or_else(|_| "warn,hubkeyd=info".into()),
        )
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal())
        .with_writer(std::io::stderr)
        .init();
    match run(command_line).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("hubkeyd: {}", hubkey_sdk::printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

async fn run(CommandLine { storage, config, command }: CommandLine) -> anyhow::Result<()> {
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
        Some(Command::ResetAdminToken) => {
            provision::reset_admin_token(&storage).await?;
            println!(
                "Wrote a new admin token to {}",
                storage.token_file(TokenRole::Admin).display()
            );
        }
    }
    Ok(())
}
