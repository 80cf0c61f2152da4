//! Starting the languages' programs, and talking to them.

use std::fmt;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use hubkey_e2e::{binary, repository};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::time::timeout;

/// Long enough for a client's first use, which installs and builds it.
const WHOLE_RUN: Duration = Duration::from_secs(900);
pub const ONE_STEP: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Language {
    Rust,
    Typescript,
    Python,
    Go,
    Java,
}

impl Language {
    pub fn conformance(self) -> Command {
        let mut command = Command::new(in_repo("tests/conformance/run"));
        command.arg(self.to_string());
        command
    }

    pub fn interop(self, verb: &str) -> Command {
        let mut command = match self {
            Self::Rust => Command::new(binary("interop-rust")),
            _ => Command::new(in_repo(&format!("clients/{self}/run"))),
        };
        command.args((self != Self::Rust).then_some("interop")).arg(verb);
        command
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

pub fn in_repo(path: &str) -> PathBuf {
    repository().join(path)
}

/// Runs a program to its end, and returns its standard output.
pub async fn output(command: &mut Command, input: &str) -> Result<String> {
    let (child, mut stdin) = start(command.stderr(Stdio::piped()))?;
    // A program that stops reading has failed, and its own words say more than a broken pipe.
    let feed = async move { drop(stdin.write_all(input.as_bytes()).await) };
    let ((), ended) =
        timeout(WHOLE_RUN, async { tokio::join!(feed, child.wait_with_output()) }).await?;
    let ended = ended?;
    ensure!(ended.status.success(), "{}\n{}", ended.status, String::from_utf8_lossy(&ended.stderr));
    Ok(String::from_utf8(ended.stdout)?)
}

fn start(command: &mut Command) -> Result<(Child, ChildStdin)> {
    let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn();
    let program = command.as_std().get_program();
    let mut child = started.with_context(|| format!("cannot start {}", program.display()))?;
    let stdin = child.stdin.take().context("no pipe")?;
    Ok((child, stdin))
}

/// A running program that speaks in lines. Dropping it ends the program.
pub struct Session {
    _child: Child,
    stdin: ChildStdin,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Session {
    pub fn start(command: &mut Command) -> Result<Self> {
        let (mut child, stdin) = start(command)?;
        let lines = BufReader::new(child.stdout.take().context("no pipe")?).lines();
        Ok(Self { _child: child, stdin, lines })
    }

    pub async fn ask(&mut self, line: &str) -> Result<String> {
        timeout(ONE_STEP, self.stdin.write_all(format!("{line}\n").as_bytes())).await??;
        self.next_line(ONE_STEP).await
    }

    /// What the program prints once it is ready. It may have to build an application first.
    pub async fn first_line(&mut self) -> Result<String> {
        self.next_line(WHOLE_RUN).await
    }

    async fn next_line(&mut self, patience: Duration) -> Result<String> {
        timeout(patience, self.lines.next_line()).await??.context("the program has ended")
    }
}
