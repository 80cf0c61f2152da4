//! FROST's two rounds, for a request's drafts and for the test of new shares.

use std::collections::BTreeMap;

use frost_ed25519::keys::{KeyPackage, SigningShare};
use frost_ed25519::round1::{self, SigningCommitments, SigningNonces};
use frost_ed25519::round2::{self, SignatureShare};
use frost_ed25519::{CheaterDetection, Identifier, SigningPackage};
use rand_core::OsRng;

use super::charter::Charter;
use super::journal::Secrets;
use super::message::Body;
use super::parcel::Route;
use super::{Ceremony, Group, Round, labelled, refused, schedule};
use crate::owner::Error;

/// One pair of nonces for each signature.
pub(super) fn commit(
    secret: &SigningShare,
    count: usize,
) -> (Vec<SigningNonces>, Vec<SigningCommitments>) {
    (0..count).map(|_| round1::commit(secret, &mut OsRng)).unzip()
}

pub(super) fn sign(
    ceremony: &Ceremony,
    from: &str,
    secrets: &Secrets,
    key: &KeyPackage,
) -> Result<Body, Error> {
    let Secrets { nonces, future_nonces, .. } = secrets;
    let share = |(at, nonces)| round2::sign(&package(ceremony, at)?, nonces, key).map_err(refused);
    let shares = nonces.iter().enumerate().map(share).collect::<Result<_, _>>()?;
    let route = ceremony.finisher().map(|to| Route { ceremony, round: Round::Sign, from, to });
    let parcel = route.map(|route| schedule::sign(&route, future_nonces, key)).transpose()?;
    Ok(Body::Sign { shares, parcel })
}

/// The signature of each draft.
pub(super) fn signatures(ceremony: &Ceremony) -> Result<Vec<[u8; 64]>, Error> {
    let group = ceremony.charter.group().expect("a signing has a group");
    let signature = |at: usize| {
        let shares = by_sender(ceremony, Round::Sign, |body| match body {
            Body::Sign { shares, .. } => shares.get(at).copied(),
            _ => None,
        })?;
        aggregate(&ceremony.charter, group, &package(ceremony, at)?, &shares)
    };
    (0..ceremony.drafts().len()).map(signature).collect()
}

pub(super) fn test(
    ceremony: &Ceremony,
    group: Group,
    nonces: &SigningNonces,
    key: &KeyPackage,
) -> Result<Body, Error> {
    let share = round2::sign(&test_package(ceremony, &group)?, nonces, key).map_err(refused)?;
    Ok(Body::Test { group, share })
}

/// The group that every device arrived at, if their shares together sign as its hub.
pub(super) fn tested_group(ceremony: &Ceremony) -> Result<Group, Error> {
    let groups = ceremony.bodies(Round::Test).filter_map(|(name, body)| match body {
        Body::Test { group, .. } => Some((name, group)),
        _ => None,
    });
    let groups: Vec<_> = groups.collect();
    let (first, group) = groups[0];
    if let Some((other, _)) = groups.iter().find(|(_, other)| *other != group) {
        return Err(Error::Unsafe(format!(
            "{first} and {other} arrived at different keys; start a new ceremony"
        )));
    }
    group.check()?;
    check_hub(&ceremony.charter, group)?;
    let shares = by_sender(ceremony, Round::Test, |body| match body {
        Body::Test { share, .. } => Some(*share),
        _ => None,
    })?;
    aggregate(&ceremony.charter, group, &test_package(ceremony, group)?, &shares)?;
    Ok(group.clone())
}

pub(super) fn check_hub(charter: &Charter, group: &Group) -> Result<(), Error> {
    match charter.hub().filter(|hub| *hub != group.hub()) {
        Some(hub) => {
            Err(Error::Unsafe(format!("the new shares are of {}, not {hub}", group.hub())))
        }
        None => Ok(()),
    }
}

pub(super) fn aggregate(
    charter: &Charter,
    group: &Group,
    package: &SigningPackage,
    shares: &BTreeMap<Identifier, SignatureShare>,
) -> Result<[u8; 64], Error> {
    let signature = frost_ed25519::aggregate_custom(
        package,
        shares,
        &group.keys()?,
        CheaterDetection::AllCheaters,
    )
    .map_err(|error| charter.blame(error, "signature share"))?;
    // The library's own check is not the protocol's strict rule.
    let signature = signature.serialize().map_err(refused)?.try_into().ok();
    signature
        .filter(|signature| group.hub().verifies_raw(package.message(), signature))
        .ok_or_else(|| Error::Unsafe(format!("the signature is not valid for {}", group.hub())))
}

fn package(ceremony: &Ceremony, at: usize) -> Result<SigningPackage, Error> {
    let commitments = by_sender(ceremony, Round::Commit, |body| match body {
        Body::Commit { commitments, .. } => commitments.get(at).copied(),
        _ => None,
    })?;
    Ok(SigningPackage::new(commitments, &ceremony.drafts()[at].signing_input()))
}

fn test_package(ceremony: &Ceremony, group: &Group) -> Result<SigningPackage, Error> {
    let commitments = by_sender(ceremony, Round::Join, |body| match body {
        Body::Join(introduction) => Some(introduction.commitments),
        _ => None,
    })?;
    Ok(SigningPackage::new(commitments, &labelled("share test", &(&ceremony.transcript, group))?))
}

fn by_sender<T>(
    ceremony: &Ceremony,
    round: Round,
    part: impl Fn(&Body) -> Option<T>,
) -> Result<BTreeMap<Identifier, T>, Error> {
    let parts = ceremony.bodies(round).filter_map(|(name, body)| Some((name, part(body)?)));
    parts.map(|(name, part)| Ok((ceremony.charter.identifier(name)?, part))).collect()
}
