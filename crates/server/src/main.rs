//! `hubkeyd`, the hubkey server.
//!
//! Each module imports only from those below it, which `tests/layers.rs` checks.
//!
//! ```text
//! commands   serving, background work, and the commands that run on the host
//! api        the listener and the handlers, which check, convert and call a service
//! service    one file for each thing that the server does
//! relay      links to other servers
//! state      what a running server's parts share, and their only way to the store
//! keys       operational keys, the seal key, tokens and TLS
//! store      SQLite or PostgreSQL
//! limits     bounds on what callers can hold
//! error      why a call has no result
//! telemetry  the log and the counters
//! config     the command line
//! support    clock, randomness, files and threads
//! ```

mod api;
mod commands;
mod config;
mod error;
mod keys;
mod limits;
mod relay;
mod service;
mod state;
mod store;
mod support;
mod telemetry;

use std::io::Write;
use std::process::ExitCode;

use crate::config::{CommandLine, LogFormat};

#[tokio::main]
async fn main() -> ExitCode {
    let command_line = CommandLine::read();
    let log_format = command_line.log_format;
    telemetry::start_log(log_format);
    let Err(error) = commands::run(command_line).await else { return ExitCode::SUCCESS };
    let error = hubkey_sdk::printable(&format!("{error:#}"));
    match log_format {
        LogFormat::Text => drop(writeln!(std::io::stderr(), "hubkeyd: {error}")),
        LogFormat::Json => tracing::error!("{error}"),
    }
    ExitCode::FAILURE
}
