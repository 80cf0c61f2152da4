//! `Publish`: open to anyone, so metered, with a reserve that a flood of strangers cannot use.

use std::time::Instant;

use hubkey_core::{Did, Draft, Record};
use hubkey_proto::v1::{Envelope, PublishRequest, PublishResponse, PublishResult};

use crate::app::{App, check_each};
use crate::fault::{Fault, Result};
use crate::limits::{PUBLISHING_TOO_MUCH, Source};
use crate::store::{Admission, Lane, Origin};

/// `source` is `None` for an admin, who is not metered.
pub async fn publish(
    app: &App,
    source: Option<Source>,
    request: PublishRequest,
) -> Result<PublishResponse> {
    let (envelopes, origin) =
        (request.records, if request.relayed { Origin::Relayed } else { Origin::Published });
    let permit = source.and_then(|_| app.limits.publishers.take(source, 1).ok());
    let within_rate = match source {
        None => envelopes.len(),
        Some(source) if permit.is_some() => {
            app.limits.publish_rate.take(source, envelopes.len(), Instant::now())
        }
        Some(_) => 0,
    };
    let mut let_in = vec![true; within_rate];
    let _place;
    if let Some(source) = source.filter(|_| within_rate < envelopes.len() || permit.is_none()) {
        _place = app.limits.reserve_calls.take(Some(source), 1)?;
        let_in.extend(from_reserve(app, source, &envelopes[within_rate..]).await?);
    }

    let offered = envelopes.into_iter().zip(let_in).collect();
    let checked = check_each(offered, |(envelope, let_in): (Envelope, bool)| {
        let_in.then(|| Record::verify(&envelope))
    })
    .await;
    let records: Vec<Record> = checked.iter().flatten().flatten().cloned().collect();
    // A forgery or a replay that tried the reserve gets this answer too, and so learns nothing
    // about which hubs are known here.
    if within_rate == 0 && records.is_empty() && !checked.is_empty() {
        return Err(Fault::Busy(PUBLISHING_TOO_MUCH));
    }
    let lane = match source {
        None => Lane::Urgent,
        Some(_) if within_rate == 0 => Lane::Reserve,
        Some(_) => Lane::Bulk,
    };
    let (admissions, anchor) = match records.as_slice() {
        [] => (Vec::new(), app.view.head().borrow().anchor),
        _ => app.publish(&records, origin, lane).await?,
    };

    let mut admissions = admissions.into_iter();
    let result =
        |stored, detail: &str| PublishResult { stored, detail: detail.to_owned(), deferred: false };
    let results = checked.iter().enumerate().map(|(index, checked)| match checked {
        Some(Ok(_)) => match admissions.next() {
            Some(Admission::Refused(why)) => result(false, &why),
            Some(Admission::AlreadyHeld) => result(true, "already held"),
            admission => result(admission.is_some(), ""),
        },
        Some(Err(invalid)) if index < within_rate => result(false, &invalid.to_string()),
        _ => PublishResult {
            deferred: true,
            ..result(false, "this address is publishing too much; try again later")
        },
    });
    Ok(PublishResponse { results: results.collect(), receipt: anchor.to_string() })
}

/// Says which records get in past the rate limit: new ones that claim to be of a kept chain.
async fn from_reserve(app: &App, source: Source, envelopes: &[Envelope]) -> Result<Vec<bool>> {
    let drafts: Vec<_> = envelopes.iter().map(|it| Draft::parse_unverified(it).ok()).collect();
    let signers: Vec<Did> = drafts.iter().flatten().map(|it| it.statement().signer()).collect();
    let mut snapshot = app.store.read().await?;
    let kept = snapshot.kept_among(&signers).await?;
    let mut let_in = Vec::new();
    for draft in drafts {
        let_in.push(match draft.filter(|draft| kept.contains(&draft.statement().signer())) {
            Some(draft) if !snapshot.holds(&draft.id()).await? => {
                app.limits.reserve_rate.take(source, 1, Instant::now()) == 1
            }
            _ => false,
        });
    }
    Ok(let_in)
}
