//! What anyone may ask about a DID.

use std::collections::{BTreeSet, HashSet};

use hubkey_core::{Did, KeyEnd, Knowledge};
use hubkey_proto::v1::{
    Certificate, CertificateState, ClaimStatus, GetRevocationResponse, ResolveResponse,
    RevocationKind,
};

use super::describe;
use super::facts::HubFacts;
use crate::error::{Fault, Result};
use crate::state::App;
use crate::store::Records;
pub use crate::store::Scope;
use crate::support::clock;

pub async fn chain_page(
    app: &App,
    did: Did,
    scope: Scope,
    after: Option<i64>,
    limit: usize,
) -> Result<Records> {
    app.read().await?.chain_page(did, scope, after.unwrap_or(0), limit).await
}

/// Newest first.
pub async fn certificates(app: &App, hub: Did) -> Result<Vec<Certificate>> {
    let chain = app.read().await?.chain(hub, Scope::Published).await?;
    Ok(describe::certificates(&chain, clock::now()).collect())
}

pub async fn resolve(app: &App, did: Did) -> Result<ResolveResponse> {
    let document = did.document().map_err(|error| Fault::invalid("did", error))?;
    let (settings, now) = (app.cache.settings().await?, clock::now());
    let chain = app.read().await?.chain(did, Scope::Published).await?;
    let facts = HubFacts::gather(app, &settings, did, None, now).await?;

    let mut listed = HashSet::new();
    let keys = describe::certificates(&chain, now)
        .filter(|certificate| certificate.state() == CertificateState::Valid)
        .filter(|certificate| {
            listed.insert(certificate.delegation.as_ref().map(|it| it.delegated_to.clone()))
        });
    Ok(ResolveResponse {
        did_document: document.to_string(),
        endpoints: describe::endpoints(&chain),
        keys: keys.collect(),
        closed: chain.standing().is_closed(),
        stale: facts.staleness(&did).is_some()
            || facts.hub().is_incomplete()
            || facts.hub().overflowed,
    })
}

pub async fn revocation(app: &App, hub: Did, key: Did) -> Result<GetRevocationResponse> {
    let standing = app.read().await?.did_state(hub).await?.standing;
    let (kind, retires_at) = match standing.key_end(&key) {
        None => (RevocationKind::Unspecified, 0),
        Some(KeyEnd::Compromised) => (RevocationKind::Compromised, 0),
        Some(KeyEnd::RetiredAt(time)) => (RevocationKind::Retired, time),
    };
    let notice_serial = standing.notice_serial();
    Ok(GetRevocationResponse { kind: kind.into(), retires_at, notice_serial })
}

/// The claims that a Passport has made.
pub async fn profile(app: &App, passport: Did) -> Result<Vec<ClaimStatus>> {
    let mut snapshot = app.read().await?;
    let chain = snapshot.chain(passport, Scope::Published).await?;
    let mut claims = describe::claims(&mut snapshot, &chain, clock::now()).await?;
    let passport = passport.to_string();
    claims.retain(|status| status.claim.as_ref().is_some_and(|claim| claim.subject == passport));
    Ok(claims)
}

/// The confirmed owners whose claims cannot have been withdrawn unseen.
pub async fn owners(app: &App, hub: Did) -> Result<BTreeSet<Did>> {
    let (settings, now) = (app.cache.settings().await?, clock::now());
    let facts = HubFacts::gather(app, &settings, hub, None, now).await?;
    let certain = facts.owners(&hub, now).into_iter().filter(|ownership| {
        let claim = ownership.claim.as_bytes();
        [hub, ownership.passport].iter().all(|signer| facts.gap(signer, claim).is_none())
    });
    Ok(certain.map(|ownership| ownership.passport).collect())
}
