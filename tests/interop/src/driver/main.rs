//! Drives every language's test programs against each other. `tests/interop/run` starts it.

mod envoy;
mod exchange;
mod grpc;
mod hub;
mod next;
mod process;
mod programs;
mod schedule;
mod shared_redis;
mod tools;
mod verdicts;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use crate::hub::Transport;
use crate::process::Language;

#[derive(Parser)]
struct Options {
    /// By default, all five
    languages: Vec<Language>,
    /// Picks the mutations of the differential test
    #[arg(long, env = "HUBKEY_INTEROP_SEED", default_value_t = 1)]
    seed: u64,
    /// The folder that holds grpcurl
    #[arg(long)]
    grpcurl_dir: PathBuf,
    /// A Python that has securesystemslib
    #[arg(long)]
    python: PathBuf,
}

#[derive(Default)]
struct Report {
    passed: u32,
    failed: u32,
}

impl Report {
    fn add(&mut self, name: impl Display, outcome: anyhow::Result<()>) {
        match outcome {
            Ok(()) => {
                self.passed += 1;
                println!("ok      {name}");
            }
            Err(error) => self.fail(name, &error),
        }
    }

    /// A part whose programs did not start counts as one failure.
    fn set_up(&mut self, part: impl Display, outcome: anyhow::Result<()>) {
        if let Err(error) = outcome {
            self.fail(format!("{part}: setting up"), &error);
        }
    }

    fn fail(&mut self, name: impl Display, error: &anyhow::Error) {
        self.failed += 1;
        println!("FAILED  {name}: {error:#}");
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let options = Options::parse();
    // Rust is always among them, so that a single language has another to agree with.
    let chosen = |language: &Language| {
        *language == Language::Rust
            || options.languages.is_empty()
            || options.languages.contains(language)
    };
    let languages: Vec<_> = Language::value_variants().iter().copied().filter(chosen).collect();

    let mut report = Report::default();
    verdicts::conformance(&mut report, &languages).await;
    verdicts::differential(&mut report, &languages, options.seed).await;
    for transport in [Transport::Plaintext, Transport::Tls] {
        let outcome = exchange::run(&mut report, &languages, transport).await;
        report.set_up(format!("{transport:?}"), outcome);
    }
    let outcome = grpc::run(&mut report, &languages).await;
    report.set_up("gRPC", outcome);
    let outcome = schedule::run(&mut report, &languages).await;
    report.set_up("Schedule", outcome);
    let outcome = envoy::run(&mut report, &languages).await;
    report.set_up("Envoy", outcome);
    let outcome = shared_redis::run(&mut report, &languages).await;
    report.set_up("Redis", outcome);
    if languages.contains(&Language::Typescript) {
        let outcome = next::run(&mut report, &languages).await;
        report.set_up("Next.js", outcome);
    }
    report.add("securesystemslib verifies a record file", tools::dsse(&options.python).await);
    report.add("grpcurl calls Verify as the docs show", tools::grpcurl(&options.grpcurl_dir).await);
    report.add("the Rust example runs", tools::example().await);

    println!("{} passed, {} failed", report.passed, report.failed);
    ExitCode::from(u8::from(report.failed > 0))
}
