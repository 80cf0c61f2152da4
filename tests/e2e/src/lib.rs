//! Fixtures for tests that run the real binaries on loopback. Build those first, with
//! `cargo build --all-targets`.

pub mod calls;
mod envoy;
mod nginx;
mod owner;
mod pki;
mod plain;
mod postgres;
mod proxy;
mod redis;
mod server;

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

pub use envoy::{Envoy, EnvoyFile};
pub use nginx::Nginx;
pub use owner::{AUDIENCE, Delegate, Owner, minted_revocations, new_key};
pub use pki::{Authority, Issued};
pub use plain::{Arrival, PlainService};
pub use postgres::{Backend, Cluster, Database};
pub use proxy::Proxy;
pub use redis::Redis;
pub use server::{Server, free_port, publish, reason};

/// Generous, since only a failing test waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The path of one of the workspace's binaries.
pub fn binary(name: &str) -> PathBuf {
    // Tests run from `deps`, one folder below the binaries.
    let this = std::env::current_exe().unwrap();
    let path = this.ancestors().skip(1).find(|dir| !dir.ends_with("deps")).unwrap().join(name);
    assert!(path.exists(), "{} is missing; run `cargo build --all-targets`", path.display());
    path
}

/// The repository's root.
pub fn repository() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// Each release's folder of fixtures.
pub fn releases() -> Vec<PathBuf> {
    let listed = std::fs::read_dir(repository().join("tests/fixtures")).unwrap();
    let paths = listed.map(|entry| entry.unwrap().path());
    let releases = Vec::from_iter(paths.filter(|path| path.is_dir()));
    assert!(!releases.is_empty(), "there is no stored fixture");
    releases
}

/// The folder of each release's stored fixture for this database.
pub fn stored_fixtures(backend: Backend) -> Vec<PathBuf> {
    releases().into_iter().map(|release| release.join(backend.name())).collect()
}

/// Unix seconds.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i64
}

pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).unwrap();
    bytes
}

/// Polls until `condition` holds, and panics with `what` if it never does.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition().await {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

/// Says that the running test is skipped, past the test runner's capture of its output.
pub fn skip(why: &str) {
    let line = format!("SKIPPED {}: {why}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Sends a signal by name to processes of the test's own, and says whether each was there.
pub fn signal(name: &str, pids: &str) -> bool {
    let script = format!("kill -s {name} {pids}");
    Command::new("sh").args(["-c", &script]).output().unwrap().status.success()
}
