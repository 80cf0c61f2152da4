//! Taking a hub's schedule into safe keeping, and saying how far it has come.

use std::time::Instant;

use hubkey_core::limits::MAX_DELEGATION_LIFETIME;
use hubkey_core::{Chain, Delegation, Did, KeyEnd, Record, Schedule};
use hubkey_proto::v1::{self as wire, GetScheduleResponse};
use prost::Message;
use zeroize::Zeroizing;

use crate::error::{Fault, Precondition, Result};
use crate::limits::{PUBLISHING_TOO_MUCH, Source};
use crate::state::{App, dialable};
use crate::store::{HeldSchedule, Scope, Snapshot, WritePriority};
use crate::support::clock::{self, utc};

/// In one hub's running schedules: that of the key in use, and those of rotations that are under way
/// or were given up. At 64 bytes each, that is 2.5 MB.
const MAX_RUNNING_ENTRIES: i64 = 40_000;
/// What the shortest schedule counts as.
const LEAST_ENTRIES: i64 = 1_000;

/// Seconds by which a signer's clock may be ahead of this one.
const SIGNER_LEAD: i64 = 3_600;

/// The actor that the audit log names for an upload. No token can have this name.
const OWNER: &str = "(owner)";

pub async fn put(app: &App, source: Source, wire: &wire::Schedule) -> Result<()> {
    let _permit = app.limits.publishers.take(Some(source), 1)?;
    // An owner on her worst day may share an address with a flood, so the reserve counts too.
    let rates = [&app.limits.publish_rate, &app.limits.reserve_rate];
    if !rates.iter().any(|rate| rate.take(source, 1, Instant::now()) == 1) {
        return Err(Fault::Busy(PUBLISHING_TOO_MUCH));
    }
    let invalid = |error| Fault::invalid("schedule", error);
    let schedule = Schedule::verify_last(wire).map_err(invalid)?;
    // Before the long check too, so that only a witnessed hub's owner can cause that.
    if review(&mut app.read().await?, &schedule).await?.is_none() {
        return Ok(());
    }
    let schedule = {
        let _one_at_a_time = app.limits.schedule_checks.enter(Some(source)).await;
        let checked = tokio::task::spawn_blocking(|| schedule.checked()).await;
        checked.expect("checking signatures does not panic").map_err(invalid)?
    };

    let mut writer = app.write(WritePriority::Reserve).await?;
    let Some(Upload { held, finished }) = review(&mut writer, &schedule).await? else {
        return Ok(());
    };
    for old in &finished {
        writer.delete_schedule(old).await?;
    }
    let plain = Zeroizing::new(schedule.to_wire().encode_to_vec());
    writer.put_schedule(&held, &app.cache.seal.seal(&held.seal_label(), &plain)).await?;
    writer.extend_witnessing(schedule.last()).await?;
    let detail = format!("hub {}, key {}, until {}", held.hub, held.key, utc(held.terms.end));
    writer.audit(OWNER, "witness.schedule", &detail).await?;
    writer.commit().await.map(drop)
}

pub async fn get(app: &App, hub: Did, key: Option<Did>) -> Result<GetScheduleResponse> {
    let mut snapshot = app.read().await?;
    let witnessed =
        snapshot.hub().await? != Some(hub) && !snapshot.witnessed_among(&[hub]).await?.is_empty();
    let mut response = GetScheduleResponse { witnessed, ..GetScheduleResponse::default() };
    let held = snapshot.schedules_of(hub).await?.into_iter().find(|held| Some(held.key) == key);
    if let Some(held) = held {
        let chain = snapshot.chain(hub, Scope::Published).await?;
        let is_entry = |entry: &Delegation| entry.key == held.key && entry.serial == held.serial;
        response.ends_at = held.terms.end;
        response.released = current_entry(&chain, is_entry, clock::now()).map(Record::to_envelope);
    }
    Ok(response)
}

/// Of the chosen delegations that are valid now, the one that expires last.
pub(super) fn current_entry(
    chain: &Chain,
    is_entry: impl Fn(&Delegation) -> bool,
    now: i64,
) -> Option<&Record> {
    let valid = chain.delegations().into_iter().filter(|(_, entry)| {
        is_entry(entry) && chain.standing().check_delegation(entry, now).is_ok()
    });
    valid.max_by_key(|(_, entry)| entry.expires_at).map(|(record, _)| record)
}

/// How the chain ends a schedule's key. A notice that voids any of its delegations counts.
pub(super) fn key_end(chain: &Chain, key: Did, serial: u64) -> Option<KeyEnd> {
    let known = chain.delegations().into_iter().filter(|(_, known)| known.key == key);
    let lowest = known.map(|(_, known)| known.serial).fold(serial, u64::min);
    let is_voided = lowest <= chain.standing().notice_serial();
    if is_voided { Some(KeyEnd::Compromised) } else { chain.standing().key_end(&key) }
}

struct Upload {
    held: HeldSchedule,
    /// The hub's other schedules that will release nothing more.
    finished: Vec<HeldSchedule>,
}

/// `None`: every entry is held already.
async fn review(snapshot: &mut Snapshot, schedule: &Schedule) -> Result<Option<Upload>> {
    let refuse = |problem: String| Err(Fault::Precondition(Precondition::Other, problem));
    let (last, terms, now) = (schedule.last(), schedule.terms(), clock::now());
    let (hub, key, serial) = (last.hub, last.key, last.serial);
    if snapshot.hub().await? == Some(hub) {
        return refuse("this is the hub's own server, which must never hold its schedule".into());
    }
    let own_urls = snapshot.witnessed_as(hub).await?;
    let (own, others): (Vec<_>, Vec<_>) =
        (last.witnesses().filter_map(|it| Some((it, dialable(it)?))))
            .partition(|(_, address)| own_urls.contains(&address.url()));
    if own.is_empty() {
        return refuse(format!(
            "this server does not witness {hub} under an address that the schedule names; enrol \
             with a ticket from its admin"
        ));
    }
    if terms.end <= now || terms.end > now + MAX_DELEGATION_LIFETIME + SIGNER_LEAD {
        return refuse(format!(
            "the schedule ends at {}, which is not in the next 398 days; this witness's clock says {}",
            utc(terms.end),
            utc(now)
        ));
    }
    let chain = snapshot.chain(hub, Scope::All).await?;
    if key_end(&chain, key, serial).is_some() {
        return refuse(format!("{key} is revoked, or a compromise notice voids its delegation"));
    }
    let (same_key, siblings): (Vec<_>, Vec<_>) =
        snapshot.schedules_of(hub).await?.into_iter().partition(|held| held.key == key);
    if same_key.iter().any(|held| (held.serial, held.terms) != (serial, terms))
        || chain.delegations().iter().any(|(_, known)| known.conflicts_with(last))
    {
        return refuse(format!("{key} has another delegation, so a schedule would bound nothing"));
    }
    if same_key.iter().any(|held| held.start <= schedule.start()) {
        return Ok(None);
    }
    let (finished, running): (Vec<_>, Vec<_>) = siblings.into_iter().partition(|held| {
        let end = key_end(&chain, held.key, held.serial);
        held.terms.end <= now || end.is_some_and(|end| end <= KeyEnd::RetiredAt(now))
    });
    let other_witnesses = others.into_iter().map(|(invite, _)| invite.to_owned()).collect();
    let held = HeldSchedule { hub, key, serial, start: schedule.start(), terms, other_witnesses };
    let entries =
        |it: &HeldSchedule| (it.terms.end - it.terms.lifetime - it.start) / it.terms.step() + 1;
    let room = running.iter().chain([&held]).map(|it| entries(it).max(LEAST_ENTRIES));
    if room.sum::<i64>() > MAX_RUNNING_ENTRIES {
        return Err(Fault::Limit(format!(
            "this witness runs {} schedules of the hub, and has room for no more; `hubkey chain` lists \
             their keys, and `hubkey revoke --retire` ends those that are not in use",
            running.len()
        )));
    }
    Ok(Some(Upload { held, finished }))
}
