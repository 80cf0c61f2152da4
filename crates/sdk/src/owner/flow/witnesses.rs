//! Which witnesses a hub has, and which its next delegation may name.

use std::collections::BTreeSet;

use hubkey_core::limits::MAX_WITNESSES;
use hubkey_core::{Chain, Delegation, WITNESS_PREFIX};

use super::servers::is_same_server;
use crate::Address;
use crate::owner::Error;

/// As many as one call can ask a server to deliver to.
pub(crate) const MAX_TOLD: usize = 64;

/// The witnesses that a verifier would dial for this delegation.
pub fn witnesses_named_by(delegation: &Delegation) -> Vec<Address> {
    delegation.witnesses().filter_map(|invite| parse(invite).ok()).collect()
}

/// The witnesses that must hear of the hub's records at `now`, the newest first: those of its
/// newest delegation, and of every unexpired one or running schedule. Voided ones count, since a thief shows those.
pub fn witnesses_of(known: &Chain, now: i64) -> Vec<Address> {
    let all = known.delegations().into_iter().map(|(_, grant)| grant).enumerate();
    distinct(
        all.filter(|(age, grant)| *age == 0 || now < grant.last_expiry()).map(|(_, grant)| grant),
    )
}

/// The witnesses to learn from. With nothing but expired delegations, any may lead to the rest.
pub(crate) fn to_ask(known: &Chain, now: i64) -> Vec<Address> {
    let all = known.delegations();
    if all.iter().any(|(_, grant)| now < grant.last_expiry()) {
        return witnesses_of(known, now);
    }
    distinct(all.into_iter().map(|(_, grant)| grant))
}

fn distinct<'a>(delegations: impl Iterator<Item = &'a Delegation>) -> Vec<Address> {
    let mut seen = BTreeSet::new();
    let named = delegations.flat_map(witnesses_named_by);
    named.filter(|witness| seen.insert(witness.to_string())).take(MAX_TOLD).collect()
}

/// The invites among a list of privileges, as they are written.
pub(crate) fn invites(privileges: &[String]) -> Vec<&str> {
    privileges.iter().filter_map(|entry| entry.strip_prefix(WITNESS_PREFIX)).collect()
}

/// The same privileges, naming exactly these witnesses.
pub(crate) fn naming(privileges: &[String], invites: &[impl AsRef<str>]) -> Vec<String> {
    let plain = privileges.iter().filter(|entry| !entry.starts_with(WITNESS_PREFIX)).cloned();
    let named = invites.iter().map(|invite| format!("{WITNESS_PREFIX}{}", invite.as_ref()));
    plain.chain(named).collect()
}

/// Whether an invite leads to one of these servers.
pub(crate) fn is_among(invite: &str, servers: &[Address]) -> bool {
    invite.parse().is_ok_and(|witness| servers.iter().any(|own| is_same_server(own, &witness)))
}

/// Checks the witnesses that a delegation names beyond those `before` it. Earlier ones are not
/// judged again, so that an entry which another tool wrote cannot stop a renewal.
pub(crate) fn check_added(named: &[&str], before: &[&str], own: &[Address]) -> Result<(), Error> {
    for invite in named.iter().filter(|invite| !before.contains(invite)) {
        let url = parse(invite)?.url();
        let at_url = |other: &&&str| parse(other).is_ok_and(|other| other.url() == url);
        if named.iter().filter(at_url).count() > 1 {
            return Err(Error::Invalid(format!("the witness {url} is named twice")));
        }
        if named.len() > MAX_WITNESSES {
            return Err(Error::Invalid(format!(
                "a hub has at most {MAX_WITNESSES} witnesses; `hubkey witness remove` makes room"
            )));
        }
        check_not_own(invite, own)?;
    }
    Ok(())
}

pub(crate) fn check_not_own(invite: &str, own: &[Address]) -> Result<(), Error> {
    if is_among(invite, own) { Err(own_server(invite)) } else { Ok(()) }
}

pub(crate) fn own_server(witness: impl std::fmt::Display) -> Error {
    Error::Unsafe(format!(
        "{witness} is the hub's own server, so a thief would take the witness along with the key; \
         use a server on another machine"
    ))
}

pub(crate) fn parse(invite: &str) -> Result<Address, Error> {
    let witness: Address = invite.parse()?;
    if !witness.is_tls() {
        return Err(Error::Invalid(format!(
            "the witness {witness} does not use TLS, so no verifier would ask it; start it with --tls"
        )));
    }
    Ok(witness)
}
