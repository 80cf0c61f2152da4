//! The hub's own server on a schedule: taking up each entry, and saying when none comes.

use hubkey_core::{Delegation, Record, ScheduleTerms};
use hubkey_proto::v1::{ScheduleStatus, ScheduleWitness, ScheduleWitnessState};

use super::schedule::current_entry;
use crate::error::Result;
use crate::keys::Keyring;
use crate::state::{App, dialable};
use crate::store::{Origin, Scope, Snapshot, WritePriority};
use crate::support::clock::{self, utc};

/// Seconds before a schedule's end at which it brings a warning.
const END_NOTICE: i64 = 30 * 86_400;

/// Seconds by which a release may be late, since clocks differ.
const LATENESS: i64 = 60;

/// Switches to the entry for the key in use that is valid now and expires last.
pub async fn adopt(app: &App) -> Result<()> {
    let (settings, now) = (app.cache.settings().await?, clock::now());
    let Some(held) = settings.keyring.active.as_ref().map(|it| &it.delegation) else {
        return Ok(());
    };
    let due = held.schedule().and_then(|terms| terms.due_at(now));
    if due.is_none_or(|due| due == held.expires_at)
        || next_entry(&mut app.read().await?, &settings.keyring, now).await?.is_none()
    {
        return Ok(());
    }
    let mut writer = app.write(WritePriority::Urgent).await?;
    let keyring = Keyring::load(&mut writer, &app.cache.seal).await?;
    let Some(entry) = next_entry(&mut writer, &keyring, now).await? else { return Ok(()) };
    writer.activate_key(keyring.claimed()?.delegation.key, &entry).await?;
    writer.admit(&[entry], Origin::Admin, app.config.pool_bytes).await?;
    writer.commit().await.map(drop)
}

async fn next_entry(
    snapshot: &mut Snapshot,
    keyring: &Keyring,
    now: i64,
) -> Result<Option<Record>> {
    let Some(active) = &keyring.active else { return Ok(None) };
    let chain = snapshot.chain(active.delegation.hub, Scope::All).await?;
    if keyring.check_not_exposed(chain.standing()).is_err() {
        return Ok(None);
    }
    let best = current_entry(&chain, |entry| entry.shares_schedule(&active.delegation), now);
    Ok(best.filter(|best| **best != active.record).cloned())
}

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
                let detail = "it has missed a release; its clock may be wrong";
                (ScheduleWitnessState::Behind, detail.to_owned())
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
            ScheduleWitnessState::Behind => "tell its admin",
            ScheduleWitnessState::Lacking => {
                "give the schedule's file to `hubkey apply`, or sign a new one with `hubkey renew`"
            }
            _ => continue,
        };
        let url = witness.endpoint.as_ref().map_or("", |endpoint| &endpoint.url);
        warnings.push(format!(
            "this hub's witness {url} releases nothing: {}; {advice}",
            witness.detail
        ));
    }
    warnings
}

fn is_overdue(terms: ScheduleTerms, latest_expiry: i64, now: i64) -> bool {
    let due = terms.due_at(now - LATENESS.min(terms.step() / 2));
    now < terms.end && due.is_some_and(|due| latest_expiry < due)
}
