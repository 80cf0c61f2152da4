//! The log, on standard error.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tracing_subscriber::EnvFilter;

use crate::config::LogFormat;

/// sqlx would write a line for every call that waits for a lost database.
const DEFAULT_FILTER: &str = "warn,hubkeyd=info,sqlx=off";
const THROTTLE: Duration = Duration::from_secs(30);

pub fn start_log(format: LogFormat) {
    let chosen = std::env::var("HUBKEY_LOG").ok().filter(|filter| !filter.is_empty());
    let filter =
        chosen.and_then(|it| EnvFilter::try_new(it).ok()).unwrap_or_else(|| DEFAULT_FILTER.into());
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(std::io::stderr)
        // Reporting a failed write would panic, as when the log is on a disk that is full.
        .log_internal_errors(false);
    match format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
}

/// Keeps a fault that every call may meet from filling the log.
pub struct Throttle(Mutex<Option<Instant>>);

impl Throttle {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// Whether it is time for another line.
    pub fn is_due(&self) -> bool {
        let mut last = self.0.lock();
        let due = last.is_none_or(|last| last.elapsed() >= THROTTLE);
        if due {
            *last = Some(Instant::now());
        }
        due
    }
}
