//! Statements in plain words.

use hubkey_sdk::core::limits::MAX_SERIAL;
use hubkey_sdk::core::{Claim, RevocationKind, Statement, WITNESS_PREFIX};
use hubkey_sdk::owner::utc;
use hubkey_sdk::{Address, proto};

/// Leaves out nothing that bears on what a signature allows. Free text is in quotes, whole.
pub fn statement(statement: &Statement) -> String {
    match statement {
        Statement::Delegation(entry) if let Some(terms) = entry.schedule() => {
            let is_plain =
                |it: &&String| !it.starts_with(WITNESS_PREFIX) && **it != terms.to_privilege();
            format!(
                "schedule for {} from {} until {}: delegations of {} each, with the privileges {:?}, \
                 released by the witnesses {:?}, serial {}",
                entry.key,
                utc(entry.expires_at - terms.lifetime),
                utc(terms.end),
                span(terms.lifetime),
                Vec::from_iter(entry.privileges.iter().filter(is_plain)),
                Vec::from_iter(
                    entry.privileges.iter().filter_map(|it| it.strip_prefix(WITNESS_PREFIX))
                ),
                entry.serial
            )
        }
        Statement::Delegation(grant) => format!(
            "delegation to {} with the privileges {:?}, from {} until {}, serial {}",
            grant.key,
            grant.privileges,
            utc(grant.issued_at),
            utc(grant.expires_at),
            grant.serial
        ),
        Statement::Revocation(end) => {
            let (key, at, why) = (end.key, utc(end.revoked_at), reason(&end.reason));
            match end.kind {
                RevocationKind::Retired => format!("retirement of {key} from {at} on{why}"),
                RevocationKind::Compromised => format!("revocation of {key} as compromised{why}"),
            }
        }
        Statement::CompromiseNotice(notice) if notice.serial == MAX_SERIAL => {
            format!(
                "CLOSURE of the hub for good: no key can ever speak for it again{}",
                reason(&notice.reason)
            )
        }
        Statement::CompromiseNotice(notice) => format!(
            "compromise notice that voids every delegation and announcement up to serial {}{}",
            notice.serial,
            reason(&notice.reason)
        ),
        Statement::Announcement(news) => {
            let places: Vec<_> = news.endpoints.iter().map(|at| endpoint(&at.into())).collect();
            let places =
                if places.is_empty() { "no endpoint".to_owned() } else { places.join(" and ") };
            format!("announcement of {places}, serial {}", news.serial)
        }
        Statement::Claim(said) => claim(&said.into()),
        Statement::Reference(link) => reference(&link.into()),
        Statement::Withdrawal(end) => format!("withdrawal of {} by {}", end.record, end.issuer),
        other => format!("{other:?}"),
    }
}

/// A length of time in its two largest units.
pub fn span(seconds: i64) -> String {
    let seconds = seconds.max(0);
    let amounts = [seconds / 86_400, seconds / 3_600 % 24, seconds / 60 % 60, seconds % 60];
    let units = amounts.into_iter().zip(["day", "hour", "minute", "second"]);
    let parts = units.skip_while(|(count, _)| *count == 0).take(2).filter(|(count, _)| *count > 0);
    let parts =
        parts.map(|(count, unit)| format!("{count} {unit}{}", if count == 1 { "" } else { "s" }));
    Some(Vec::from_iter(parts).join(" and "))
        .filter(|it| !it.is_empty())
        .unwrap_or("no time".to_owned())
}

/// When a delegation was signed. It is dated up to five minutes back, and its serial is the clock,
/// unless a notice has pushed that ahead.
pub fn delegated_at(issued_at: i64, serial: u64) -> i64 {
    ((serial / 1000) as i64).clamp(issued_at, issued_at.saturating_add(300))
}

pub fn claim(claim: &proto::Claim) -> String {
    let (subject, hub) = (&claim.subject, &claim.hub_did);
    let mut text = match (claim.r#type.as_str(), claim.role.as_str()) {
        (Claim::HUB_OWNERSHIP, Claim::OWNER) => format!("claim that {subject} owns {hub}"),
        (Claim::HUB_ROLE, role) => format!("claim that {subject} has the role {role:?} at {hub}"),
        (Claim::RECOVERY_CONFIRMATION, "") => {
            format!("claim that {subject} confirms the recovery of {hub}")
        }
        (other, role) => {
            format!("claim of type {other:?} with the role {role:?} by {subject} about {hub}")
        }
    };
    for proto::Attribute { name, value } in &claim.attributes {
        text += &format!(", {name:?}={value:?}");
    }
    text + &until(claim.expires_at)
}

pub fn claim_status(status: &proto::ClaimStatus) -> String {
    let weight = if status.confirmed { "confirmed" } else { "ASSERTED ONLY" };
    let (id, text) = (short_id(&status.record_id), status.claim.as_ref().map(claim));
    format!("{id}  [{weight}{}] {}", ended(status.state()), text.unwrap_or_default())
}

fn reference(link: &proto::Reference) -> String {
    format!("reference {:?} to {:?}{}", link.relation, link.uri, until(link.expires_at))
}

pub fn reference_status(status: &proto::ReferenceStatus) -> String {
    let weight = if status.mutual { "both sides agree" } else { "one side's word" };
    let (id, text) = (short_id(&status.record_id), status.reference.as_ref().map(reference));
    format!("{id}  [{weight}{}] {}", ended(status.state()), text.unwrap_or_default())
}

pub fn certificate(certificate: &proto::Certificate) -> String {
    let grant = certificate.delegation.clone().unwrap_or_default();
    let retires = match certificate.retires_at {
        0 => String::new(),
        at => format!(", retirement at {}", utc(at)),
    };
    let (state, until) = (word(certificate.state().as_str_name()), utc(grant.expires_at));
    format!("{} [{state}] until {until}{retires}, {:?}", grant.delegated_to, grant.privileges)
}

/// As an invite where it is a usable address, and quoted where it is not.
pub fn endpoint(endpoint: &proto::Endpoint) -> String {
    Address::try_from(endpoint.clone())
        .map_or_else(|_| format!("{:?} (unusable)", endpoint.url), |address| address.to_string())
}

pub fn reason(reason: &str) -> String {
    if reason.is_empty() { String::new() } else { format!(", reason {reason:?}") }
}

/// A time in which zero stands for "never".
pub fn when(time: i64) -> String {
    if time == 0 { "never".to_owned() } else { utc(time) }
}

/// `PEER_KIND_FOLLOWED` as `followed`, for the enums whose names have two words.
pub fn word(name: &str) -> String {
    name.splitn(3, '_').last().unwrap_or(name).to_lowercase().replace('_', " ")
}

/// Enough to name a record in a command.
pub fn short_id(id: &[u8]) -> String {
    hex::encode(&id[..id.len().min(8)])
}

fn ended(state: proto::StatementState) -> &'static str {
    match state {
        proto::StatementState::Standing => "",
        proto::StatementState::Expired => ", EXPIRED",
        proto::StatementState::Withdrawn => ", WITHDRAWN",
        proto::StatementState::Unspecified => ", STATE UNKNOWN",
    }
}

fn until(expires_at: i64) -> String {
    if expires_at == 0 { String::new() } else { format!(", until {}", utc(expires_at)) }
}
