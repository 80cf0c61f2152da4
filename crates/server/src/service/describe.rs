//! Records as the wire's reports show them.

use hubkey_core::{
    Chain, Delegation, DelegationState, Did, KeyEnd, Record, RecordId, Standing, Statement,
    StatementState,
};
use hubkey_proto::v1::timeline_event::Event;
use hubkey_proto::v1::{self as wire, Certificate, CertificateState, ClaimStatus, TimelineEvent};

use crate::error::Result;
use crate::store::Snapshot;

pub fn certificate(
    record: &Record,
    delegation: &Delegation,
    hub: &Standing,
    now: i64,
) -> Certificate {
    let state = match DelegationState::of(delegation, hub, now) {
        DelegationState::Valid => CertificateState::Valid,
        DelegationState::NotYetValid => CertificateState::NotYetValid,
        DelegationState::Expired => CertificateState::Expired,
        DelegationState::Retired => CertificateState::Retired,
        DelegationState::Compromised => CertificateState::Compromised,
    };
    Certificate {
        record_id: record.id().as_bytes().to_vec(),
        delegation: Some(delegation.into()),
        state: state.into(),
        retires_at: match hub.key_end(&delegation.key) {
            Some(KeyEnd::RetiredAt(time)) => time,
            _ => 0,
        },
    }
}

/// Newest first.
pub fn certificates(chain: &Chain, now: i64) -> impl Iterator<Item = Certificate> {
    let delegations = chain.delegations().into_iter();
    delegations
        .map(move |(record, delegation)| certificate(record, delegation, chain.standing(), now))
}

pub fn endpoints(chain: &Chain) -> Vec<wire::Endpoint> {
    chain
        .announcement()
        .into_iter()
        .flat_map(|current| &current.endpoints)
        .map(Into::into)
        .collect()
}

/// Oldest first.
pub fn timeline(chain: &Chain, now: i64) -> Vec<TimelineEvent> {
    let mut events: Vec<_> = chain
        .records()
        .filter_map(|record| {
            let (at, event) = match record.statement() {
                Statement::Delegation(it) => (
                    it.issued_at,
                    Event::Certificate(certificate(record, it, chain.standing(), now)),
                ),
                Statement::Revocation(it) => (it.revoked_at, Event::Revocation(it.into())),
                Statement::CompromiseNotice(it) => (it.issued_at, Event::Notice(it.into())),
                Statement::Announcement(it) => (it.issued_at, Event::Announcement(it.into())),
                _ => return None,
            };
            // Delegations are backdated. A serial is the owner's clock, and keeps the true order.
            let order = record.statement().serial().unwrap_or(at.unsigned_abs() * 1000 + 999);
            Some((
                order,
                TimelineEvent {
                    at,
                    record_id: record.id().as_bytes().to_vec(),
                    event: Some(event),
                },
            ))
        })
        .collect();
    events.sort_by_key(|(order, _)| *order);
    events.into_iter().map(|(_, event)| event).collect()
}

/// The claims in a chain, oldest first, judged with the other party's withdrawals too.
pub async fn claims(snapshot: &mut Snapshot, chain: &Chain, now: i64) -> Result<Vec<ClaimStatus>> {
    let mut others = std::collections::HashMap::<Did, Standing>::new();
    let mut claims = Vec::new();
    for record in chain.records() {
        let Statement::Claim(claim) = record.statement() else { continue };
        let other = if claim.subject == chain.did() { claim.hub } else { claim.subject };
        if let std::collections::hash_map::Entry::Vacant(entry) = others.entry(other) {
            entry.insert(snapshot.did_state(other).await?.standing);
        }
        claims.push(ClaimStatus {
            record_id: record.id().as_bytes().to_vec(),
            claim: Some(claim.into()),
            confirmed: record.is_confirmed(),
            state: state(record.id(), claim.expires_at, &[chain.standing(), &others[&other]], now)
                .into(),
        });
    }
    claims.sort_by_key(|status| status.claim.as_ref().map(|claim| claim.issued_at));
    Ok(claims)
}

pub fn state(
    id: RecordId,
    expires_at: Option<i64>,
    parties: &[&Standing],
    now: i64,
) -> wire::StatementState {
    match StatementState::of(&id, expires_at, parties, now) {
        StatementState::Standing => wire::StatementState::Standing,
        StatementState::Expired => wire::StatementState::Expired,
        StatementState::Withdrawn => wire::StatementState::Withdrawn,
    }
}
