//! Replicas, faults, overload, backups and monitoring, on real processes and real databases.

mod backup;
mod certificates;
mod client_certificates;
mod database_settings;
mod disk;
mod failover;
mod fixtures;
mod furniture;
mod kills;
mod ledger;
mod monitoring;
mod nonces;
mod outage;
mod overload;
mod probe;
mod process;
mod proxies;
mod replicas;

use std::process::Output;

#[track_caller]
fn assert_succeeds(output: Output) {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[track_caller]
fn assert_refused(output: Output, cause: &str) {
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && error.contains(cause), "{error:?} does not name {cause:?}");
}

/// The first block in this language on the page that the tests hold to its word.
fn runbook_block(language: &str) -> String {
    let page =
        std::fs::read_to_string(hubkey_e2e::repository().join("docs/operations.md")).unwrap();
    page.split_once(&format!("```{language}\n")).unwrap().1.split("```").next().unwrap().to_owned()
}
