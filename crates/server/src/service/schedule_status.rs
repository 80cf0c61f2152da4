//! How the hub's own schedules stand, and what about them needs a person.

use std::collections::BTreeSet;

use hubkey_core::{Chain, Delegation, KeyEnd, ScheduleTerms};
use hubkey_proto::v1::{ScheduleStatus, ScheduleWitness, ScheduleWitnessState};

use super::schedule::key_end;
use crate::state::{App, Settings, dialable};
use crate::support::clock::utc;

/// Seconds before a schedule's end at which it brings a warning.
const END_NOTICE: i64 = 30 * 86_400;

/// Seconds by which a release may be late or early, since clocks differ.
const LEEWAY: i64 = 60;

/// `None` unless the delegation in use is a schedule's entry.
pub fn status(app: &App, own: &Delegation, now: i64) -> Option<ScheduleStatus> {
    let terms = own.schedule()?;
    let witness = |invite| {
        let endpoint = Some((&dialable(invite)?).into());
        let (state, detail) = match app.own_schedule.word_of(own.key, invite) {
            None => (ScheduleWitnessState::Unspecified, "it has not answered yet".to_owned()),
            Some(Err(cause)) => (ScheduleWitnessState::Silent, cause),
            Some(Ok(word)) if word.ends_at != terms.end => {
                (ScheduleWitnessState::Lacking, "it does not hold the schedule".to_owned())
            }
            Some(Ok(word)) if is_overdue(terms, word.released_until, word.asked_at) => {
                let detail =
                    "it has missed a release, after a restart or because its clock is slow";
                (ScheduleWitnessState::Behind, detail.to_owned())
            }
            Some(Ok(word)) if is_early(terms, word.released_until, now) => {
                let detail = "it gives entries away early, so its clock is fast, or this one slow";
                (ScheduleWitnessState::Ahead, detail.to_owned())
            }
            Some(Ok(_)) => (ScheduleWitnessState::Releasing, String::new()),
        };
        Some(ScheduleWitness { endpoint, state: state.into(), detail })
    };
    Some(ScheduleStatus {
        ends_at: terms.end,
        lifetime_seconds: terms.lifetime,
        overdue: is_overdue(terms, own.expires_at, now),
        witnesses: own.witnesses().filter_map(witness).collect(),
    })
}

/// For a server that signs, or would if its entry had not expired.
pub fn warnings(schedule: &ScheduleStatus, own: &Delegation, now: i64) -> Vec<String> {
    let mut warnings = Vec::new();
    if schedule.overdue && now < own.expires_at {
        warnings.push(format!(
            "no witness has released the schedule's next entry, so this server stops signing at {}; \
             bring a witness back, or run `hubkey rotate --no-schedule`",
            utc(own.expires_at)
        ));
    }
    if (1..=END_NOTICE).contains(&(schedule.ends_at - now)) {
        warnings
            .push(format!("the schedule ends at {}; run `hubkey renew`", utc(schedule.ends_at)));
    }
    // A silent witness has a warning already, as every hub's does.
    for witness in schedule.witnesses.iter().filter(|_| now < schedule.ends_at) {
        let advice = match witness.state() {
            ScheduleWitnessState::Behind | ScheduleWitnessState::Ahead => "tell its admin",
            ScheduleWitnessState::Lacking => {
                "give the schedule's file to `hubkey apply`, or sign a new one with `hubkey renew`"
            }
            _ => continue,
        };
        let url = witness.endpoint.as_ref().map_or("", |endpoint| &endpoint.url);
        warnings
            .push(format!("this hub's witness {url} is out of step: {}; {advice}", witness.detail));
    }
    warnings
}

/// What lets a thief go on for longer than one lifetime, under any of the hub's schedules.
pub fn exposure_warnings(
    settings: &Settings,
    chain: &Chain,
    own: &Delegation,
    now: i64,
) -> BTreeSet<String> {
    let (mut warnings, mut seen) = (BTreeSet::new(), BTreeSet::new());
    // Each key's latest entry comes first.
    for (_, entry) in chain.delegations().into_iter().filter(|(_, it)| seen.insert(it.key)) {
        let Some(terms) = entry.schedule().filter(|terms| now < terms.end) else { continue };
        let key = entry.key;
        match key_end(chain, key, entry.serial) {
            None if key == own.key && is_early(terms, entry.expires_at, now) => {
                warnings.insert(
                    "a witness has released entries early, and a thief of this server would get them; \
                     once its clock is right, run `hubkey renew`"
                        .to_owned(),
                );
            }
            None if key != own.key && entry.serial < own.serial => {
                warnings.insert(format!(
                    "the schedule of the earlier key {key} runs until {}; `hubkey revoke --retire {key}` \
                     ends it",
                    utc(terms.end)
                ));
            }
            Some(KeyEnd::Compromised) => {
                let named = Vec::from_iter(entry.witnesses().filter_map(dialable));
                let untold = settings.deliveries.iter().filter(|it| named.contains(&it.address));
                warnings.extend(untold.map(|delivery| {
                    format!(
                        "{} has yet to confirm this hub's latest records; unless it has heard of the \
                         theft, it goes on releasing the stolen key's schedule",
                        delivery.address.url()
                    )
                }));
            }
            _ => {}
        }
    }
    warnings
}

fn is_early(terms: ScheduleTerms, latest_expiry: i64, now: i64) -> bool {
    latest_expiry > now + terms.lifetime + LEEWAY
}

fn is_overdue(terms: ScheduleTerms, latest_expiry: i64, now: i64) -> bool {
    let due = terms.due_at(now - LEEWAY.min(terms.step() / 2));
    now < terms.end && due.is_some_and(|due| latest_expiry < due)
}
