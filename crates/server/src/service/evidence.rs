//! All that the server knows about one DID, for a person who has to decide.

use hubkey_core::{Chain, Did, Record, Reference, Statement};
use hubkey_proto::v1::{GetEvidenceResponse, ReferenceStatus, StatementState, SubjectKind};

use super::describe;
use crate::error::Result;
use crate::state::App;
use crate::store::Scope;
use crate::support::clock;

pub async fn gather(app: &App, did: Did) -> Result<GetEvidenceResponse> {
    let (mut snapshot, now) = (app.read().await?, clock::now());
    let chain = snapshot.chain(did, Scope::All).await?;
    let known = snapshot.did_state(did).await?;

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
        claims: describe::claims(&mut snapshot, &chain, now).await?,
        references,
        vouched_by,
        first_seen_at: known.first_seen_at,
        decisions: snapshot.decisions(did).await?,
        notice_serial,
        awaits_confirmation: known.hub_decision.awaits_confirmation(notice_serial),
        incomplete: known.is_incomplete() || known.overflowed || !known.lost_by.is_empty(),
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
