//! `ReportDelegations`: meeting hubs on behalf of in-process followers.

use hubkey_core::{Delegation, Knowledge, Reason, Record, Statement};
use hubkey_proto::v1::{DelegationReport, Envelope, ReportDelegationsResponse};

use super::facts::{self, HubFacts};
use super::meeting::{self, Meeting};
use super::verify::take_permits;
use crate::error::Result;
use crate::state::{App, Budget};
use crate::support::{check_each, clock};

/// Seconds, while reports are a follower's only way to hear that a hub is stale or fresh again.
const SOON: u32 = 20;
/// Seconds, while they only keep subscriptions alive.
const LATER: u32 = 600;

/// `token` is the name of the caller's token.
pub async fn report(
    app: &App,
    token: &str,
    envelopes: Vec<Envelope>,
) -> Result<ReportDelegationsResponse> {
    let permits = take_permits(app, envelopes.len())?;
    let records = check_each(envelopes, |it: Envelope| Record::verify(&it).ok()).await;
    let (mut meeting, budget) = (Meeting::begin(app), Budget::Followers(token.into()));
    let (settings, now) = (app.cache.settings().await?, clock::now());
    for (record, terms) in records.iter().filter_map(delegation) {
        let facts = HubFacts::gather(app, &settings, terms.hub, Some(terms), now).await?;
        if facts.hub().standing.check_delegation(terms, now).is_ok() {
            meeting.welcome(&facts, terms, facts.reason_to_keep(false), &budget);
            meeting.file(record);
        }
    }
    let waits = meeting.end().await?;
    drop(permits);
    if let Some(waits) = waits {
        meeting::wait(app, waits, records.len()).await?;
    }

    let (settings, mut reports) = (app.cache.settings().await?, Vec::new());
    for record in &records {
        let (reason, detail) = match delegation(record) {
            Some((_, terms)) => {
                judge(&HubFacts::gather(app, &settings, terms.hub, Some(terms), now).await?, terms)
            }
            None => (Reason::Malformed, "it is not a valid delegation".to_owned()),
        };
        reports.push(DelegationReport { reason: reason.into(), detail });
    }
    let is_urgent = facts::is_stale_beyond_links(app)
        || app.config.max_staleness.is_some()
        || reports.iter().any(|report| report.reason() == Reason::Stale);
    Ok(ReportDelegationsResponse {
        reports,
        again_in_seconds: if is_urgent { SOON } else { LATER },
    })
}

fn delegation(record: &Option<Record>) -> Option<(&Record, &Delegation)> {
    match record.as_ref()?.statement() {
        Statement::Delegation(delegation) => Some((record.as_ref()?, delegation)),
        _ => None,
    }
}

/// Its period is for the follower to judge, which may be judging a stored message.
fn judge(facts: &HubFacts, delegation: &Delegation) -> (Reason, String) {
    let Delegation { hub, key, .. } = delegation;
    match facts.hub().standing.check_delegation(delegation, clock::now()) {
        Err(refusal) if refusal.reason == Reason::KeyRevoked => (refusal.reason, refusal.detail),
        _ => match facts.staleness(hub).or_else(|| facts.gap(hub, key.as_bytes())) {
            Some(why) => (Reason::Stale, why),
            None => (Reason::Accepted, String::new()),
        },
    }
}
