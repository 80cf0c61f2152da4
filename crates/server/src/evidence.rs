//! All that the server knows about one DID, for a person who has to decide.

use hubkey_core::{Chain, Did, Record, Reference, Statement};
use hubkey_proto::v1::{GetEvidenceResponse, ReferenceStatus, StatementState, SubjectKind};

use crate::describe;
use crate::fault::Result;
use crate::store::{Scope, Snapshot};

pub async fn gather(snapshot: &mut Snapshot, did: Did, now: i64) -> Result<GetEvidenceResponse> {
    let chain = snapshot.chain(did, Scope::All).await?;
    let subject = snapshot.subject(did).await?;

    let mut references = Vec::new();
    for (record, reference, state) in references_in(&chain, now) {
        let mutual = match reference.uri.parse::<Did>() {
            Ok(other) if other != did && state == StatementState::Standing => {
                links_to(&snapshot.chain(other, Scope::All).await?, did, now).next().is_some()
            }
            _ => false,
        };
        references.push(ReferenceStatus {
            record_id: record.id().as_bytes().to_vec(),
            reference: Some(reference.into()),
            state: state.into(),
            mutual,
        });
    }
    references.sort_by_key(|status| status.reference.as_ref().map(|reference| reference.issued_at));

    let mut vouched_by = Vec::new();
    for hub in snapshot.trusted(SubjectKind::Hub).await?.into_iter().filter(|hub| *hub != did) {
        let chain = snapshot.chain(hub, Scope::All).await?;
        if links_to(&chain, did, now).any(|link| link.relation == Reference::VOUCHES_FOR) {
            vouched_by.push(hub.to_string());
        }
    }

    let notice_serial = chain.standing().notice_serial();
    Ok(GetEvidenceResponse {
        timeline: describe::timeline(&chain, now),
        endpoints: describe::endpoints(&chain),
        claims: describe::claims(snapshot, &chain, now).await?,
        references,
        vouched_by,
        first_seen_at: subject.first_seen_at,
        decisions: snapshot.decisions(did).await?,
        notice_serial,
        awaits_confirmation: subject.hub_decision.awaits_confirmation(notice_serial),
        incomplete: subject.is_incomplete() || subject.overflowed || !subject.lost_by.is_empty(),
    })
}

fn references_in(
    chain: &Chain,
    now: i64,
) -> impl Iterator<Item = (&Record, &Reference, StatementState)> {
    chain.records().filter_map(move |record| match record.statement() {
        Statement::Reference(reference) => Some((
            record,
            reference,
            describe::state(record.id(), reference.expires_at, &[chain.standing()], now),
        )),
        _ => None,
    })
}

/// The chain's standing references to `target`. A closed hub's key may be anyone's, so it has none.
fn links_to(chain: &Chain, target: Did, now: i64) -> impl Iterator<Item = &Reference> {
    references_in(chain, now)
        .filter(|(.., state)| *state == StatementState::Standing && !chain.standing().is_closed())
        .map(|(_, reference, _)| reference)
        .filter(move |reference| reference.uri.parse() == Ok(target))
}
