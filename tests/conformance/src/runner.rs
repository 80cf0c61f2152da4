use std::time::{Duration, UNIX_EPOCH};

use anyhow::Context;
use futures_util::FutureExt;
use hubkey_proto::json::from_value;
use hubkey_sdk::{Reason, Verifier, VerifyError};
use serde_json::Value;

/// The Rust verifier's line of verdicts on one line of JSON.
pub fn answer(line: &str) -> anyhow::Result<String> {
    let case: Value = serde_json::from_str(line).context("the case is not JSON")?;
    let now = (case["now"].as_u64().or_else(|| case["now"].as_str()?.parse().ok()))
        .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)))
        .context("the case has no \"now\" in Unix seconds")?;
    let list = |name: &str| case[name].as_array().into_iter().flatten();

    let verifier = Verifier::builder().accept_unknown_hubs().clock(move || now).build();
    for envelope in list("records").filter_map(|record| from_value(record).ok()) {
        // An invalid record is dropped.
        let _ = verifier.add_record(&envelope);
    }
    let reason = |request| match verifier.verify_with(from_value(request).ok()?).now_or_never()? {
        Ok(_) => Some(Reason::Accepted),
        Err(VerifyError::Refused(refusal)) => Some(refusal.reason),
        Err(VerifyError::NoVerdict(_)) => None,
    };
    let names =
        list("requests").map(|request| reason(request).map_or("ERROR", |r| r.as_str_name()));
    Ok(names.collect::<Vec<_>>().join(" "))
}
