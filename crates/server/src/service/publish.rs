//! `Publish`: open to anyone, so metered, with a reserve that a flood of strangers cannot use.

use std::time::Instant;

use hubkey_core::{Did, Draft, InvalidRecord, Record};
use hubkey_proto::v1::{Envelope, PublishRequest, PublishResponse, PublishResult};

use crate::error::{Fault, Result};
use crate::limits::{PUBLISHING_TOO_MUCH, Permit, Source};
use crate::state::App;
use crate::store::{Admission, Origin, WritePriority};
use crate::support::check_each;

#[derive(Clone, Copy)]
pub enum Publisher {
    /// Not metered.
    Admin,
    Anyone(Source),
}

/// What the rate limit says to one record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Allowance {
    WithinRate,
    /// Past the rate, but it claims to be news of a kept chain.
    FromReserve,
    Deferred,
}

/// What the rate limit says to one call.
struct Metered {
    allowances: Vec<Allowance>,
    _permits: Vec<Permit>,
}

enum Checked {
    Valid(Box<Record>),
    Invalid(InvalidRecord),
    Deferred,
}

pub async fn publish(
    app: &App,
    publisher: Publisher,
    request: PublishRequest,
) -> Result<PublishResponse> {
    let origin = match publisher {
        Publisher::Admin => Origin::Admin,
        Publisher::Anyone(source) if request.relayed => Origin::Pushed(source),
        Publisher::Anyone(source) => Origin::Published(source),
    };
    let Metered { allowances, _permits } = match publisher {
        Publisher::Admin => Metered {
            allowances: vec![Allowance::WithinRate; request.records.len()],
            _permits: Vec::new(),
        },
        Publisher::Anyone(source) => meter(app, source, &request.records).await?,
    };
    let checked = check_each(request.records.into_iter().zip(allowances).collect(), check).await;
    if !checked.is_empty() && checked.iter().all(|it| matches!(it, Checked::Deferred)) {
        return Err(Fault::Busy(PUBLISHING_TOO_MUCH));
    }

    let records = Vec::from_iter(checked.iter().filter_map(|checked| match checked {
        Checked::Valid(record) => Some(Record::clone(record)),
        _ => None,
    }));
    let priority = match publisher {
        Publisher::Admin => WritePriority::Urgent,
        Publisher::Anyone(_) if are_all_kept(app, &records).await? => WritePriority::Reserve,
        Publisher::Anyone(_) => WritePriority::Bulk,
    };
    let (admissions, position) = app.publish(&records, origin, priority).await?;
    Ok(PublishResponse { results: results(checked, admissions), receipt: position.to_string() })
}

async fn meter(app: &App, source: Source, envelopes: &[Envelope]) -> Result<Metered> {
    let mut permits = Vec::from_iter(app.limits.publishers.take(Some(source), 1).ok());
    let within_rate = match permits.as_slice() {
        [] => 0,
        _ => app.limits.publish_rate.take(source, envelopes.len(), Instant::now()),
    };
    let mut allowances = vec![Allowance::WithinRate; within_rate];
    if within_rate < envelopes.len() {
        permits.push(app.limits.reserve_calls.take(Some(source), 1)?);
        allowances.extend(from_reserve(app, source, &envelopes[within_rate..]).await?);
    }
    Ok(Metered { allowances, _permits: permits })
}

async fn from_reserve(app: &App, source: Source, envelopes: &[Envelope]) -> Result<Vec<Allowance>> {
    let drafts: Vec<_> = envelopes.iter().map(|it| Draft::parse_unverified(it).ok()).collect();
    let signers: Vec<Did> = drafts.iter().flatten().map(|it| it.statement().signer()).collect();
    let mut snapshot = app.read().await?;
    let kept = snapshot.kept_among(&signers).await?;
    let mut allowances = Vec::new();
    for draft in drafts {
        let is_news = match draft.filter(|draft| kept.contains(&draft.statement().signer())) {
            Some(draft) => !snapshot.holds(&draft.id()).await?,
            None => false,
        };
        let granted = is_news && app.limits.reserve_rate.take(source, 1, Instant::now()) == 1;
        allowances.push(if granted { Allowance::FromReserve } else { Allowance::Deferred });
    }
    Ok(allowances)
}

/// Such a call, as an owner's to her witness, does not queue behind strangers' records.
async fn are_all_kept(app: &App, records: &[Record]) -> Result<bool> {
    let signers = Vec::from_iter(records.iter().filter_map(|record| record.signers().last()));
    let kept = app.read().await?.kept_among(&signers).await?;
    Ok(signers.iter().all(|signer| kept.contains(signer)))
}

fn check((envelope, allowance): (Envelope, Allowance)) -> Checked {
    if allowance == Allowance::Deferred {
        return Checked::Deferred;
    }
    match Record::verify(&envelope) {
        Ok(record) => Checked::Valid(record.into()),
        // A forgery that tried the reserve learns nothing about which hubs are known here.
        Err(_) if allowance == Allowance::FromReserve => Checked::Deferred,
        Err(invalid) => Checked::Invalid(invalid),
    }
}

/// `admissions` has one entry for each valid record.
fn results(checked: Vec<Checked>, admissions: Vec<Admission>) -> Vec<PublishResult> {
    let mut admissions = admissions.into_iter();
    let result =
        |stored, detail: &str| PublishResult { stored, detail: detail.to_owned(), deferred: false };
    let results = checked.into_iter().map(|checked| match checked {
        Checked::Valid(_) => match admissions.next().expect("each valid record was admitted") {
            Admission::Stored => result(true, ""),
            Admission::AlreadyHeld => result(true, "already held"),
            Admission::Refused(why) => result(false, &why),
        },
        Checked::Invalid(invalid) => result(false, &invalid.to_string()),
        Checked::Deferred => PublishResult {
            deferred: true,
            ..result(false, &Fault::Busy(PUBLISHING_TOO_MUCH).to_string())
        },
    });
    results.collect()
}
