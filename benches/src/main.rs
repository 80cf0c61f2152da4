//! Measures hubkey beside the alternatives. `benches/run` builds and starts it.

mod envoy;
mod languages;
mod local;
mod measure;
mod messages;
mod peers;
mod report;
mod scale;
mod schedules;
mod server;
mod spread;
mod sustained;
mod witnesses;

use std::process::ExitCode;

const PARTS: [&str; 9] = [
    "local",
    "server",
    "postgres",
    "scale",
    "spread",
    "witnesses",
    "schedules",
    "envoy",
    "languages",
];

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let mut wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if wanted.is_empty() {
        wanted = PARTS.map(str::to_owned).into();
    }
    report::heading();
    for part in wanted {
        match part.as_str() {
            "local" => local::run(),
            "server" => server::on_sqlite().await,
            "latency" => server::latency().await,
            "postgres" => server::on_postgres().await,
            "scale" => scale::run().await,
            "spread" => spread::run().await,
            "witnesses" => witnesses::run().await,
            "envoy" => envoy::run().await,
            "schedules" => schedules::run().await,
            "languages" => languages::run(),
            _ => {
                eprintln!("{part:?} is not one of {PARTS:?}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
