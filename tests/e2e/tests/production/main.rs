//! Replicas, faults, overload, backups and monitoring, on real processes and real databases.

mod backup;
mod client_certificates;
mod disk;
mod fixtures;
mod furniture;
mod kills;
mod ledger;
mod monitoring;
mod outage;
mod overload;
mod probe;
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
