//! `hubkey`, the owner's and operator's tool.

mod ceremony;
mod commands;
mod context;
mod describe;
mod failure;
mod input;
mod json;
mod keys;
mod output;
mod terminal;
mod values;

use std::process::ExitCode;

use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::Command;
use crate::context::Context;

/// Create a hub, sign and verify its messages, and take it back after a theft.
#[derive(Parser)]
#[command(name = "hubkey", version, after_help = failure::EXIT_CODES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    context: Context,
}

#[tokio::main]
async fn main() -> ExitCode {
    let words: Vec<_> =
        std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let unquoted = words.windows(24).map(|words| words.join(" "));
    if words.iter().cloned().chain(unquoted).any(|text| values::looks_like_a_code(&text)) {
        output::note("error: a recovery code never goes on the command line; use --code-file FILE");
        return failure::Kind::Input.into();
    }
    let matches = CommandLine::command().get_matches();
    let CommandLine { command, mut context } =
        CommandLine::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    context.server_is_typed = matches.value_source("server") == Some(ValueSource::CommandLine);
    match command.run(&context).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::failure(&failure, context.json);
            failure.kind.into()
        }
    }
}
