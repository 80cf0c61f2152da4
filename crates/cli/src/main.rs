//! `hubkey`, the owner's and operator's tool.
//!
//! Each module imports only from those below it:
//!
//! | Module | Holds |
//! |---|---|
//! | `commands` | Each command's arguments and steps |
//! | `signing` | The path that all signing commands share, and the device's keys |
//! | `context` | The shared options, and the profiles and servers that they lead to |
//! | `labels` | The names of this device's hubs |
//! | `ui` | Files that are read, questions, and output |
//! | `failure` | Errors and exit codes |

mod commands;
mod context;
mod failure;
mod labels;
mod signing;
mod ui;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::commands::{CommandLine, help};
use crate::ui::{output, values};

#[tokio::main]
async fn main() -> ExitCode {
    let words: Vec<_> =
        std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let unquoted = words.windows(24).map(|words| words.join(" "));
    if words.iter().cloned().chain(unquoted).any(|text| values::looks_like_a_code(&text)) {
        output::note("error: a recovery code never goes on the command line; use --code-file FILE");
        return failure::Kind::Input.into();
    }
    // An empty variable counts as unset, since that is how templates leave one out.
    let command = CommandLine::command().mut_args(|argument| {
        let value = argument.get_env().and_then(std::env::var_os);
        if value.is_some_and(|value| value.is_empty()) { argument.env(None) } else { argument }
    });
    let matches = help::arrange(command).get_matches();
    let CommandLine { command, mut context } =
        CommandLine::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let run = async {
        context.complete(&matches)?;
        command.run(&context).await
    };
    match run.await {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::failure(&failure, context.json);
            failure.kind.into()
        }
    }
}
