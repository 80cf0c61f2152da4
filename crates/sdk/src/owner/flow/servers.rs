//! Which servers are the hub's own, and which were before a theft.

use hubkey_core::{Announcement, Chain, Statement};

use crate::Address;

/// Whether the hub's current announcement names this address, or its pin.
pub(crate) fn is_announced(server: &Address, known: &Chain) -> bool {
    let mut endpoints = known.announcement().into_iter().flat_map(addresses);
    endpoints.any(|at| at == *server || share_pin(&at, server))
}

/// The endpoints of every announcement that a notice with this serial voids.
pub(crate) fn announced_up_to(known: &Chain, serial: u64) -> impl Iterator<Item = Address> {
    let voided = known.records().filter_map(move |record| match record.statement() {
        Statement::Announcement(news) if news.serial <= serial => Some(news),
        _ => None,
    });
    voided.flat_map(addresses)
}

/// Whether `server` has the TLS pin of a `stolen` one, or of one that was announced before the
/// notice with this serial. An owner who has announced the pin since has accepted it.
pub(crate) fn has_old_pin(
    server: &Address,
    known: &Chain,
    notice: u64,
    stolen: &[Address],
) -> bool {
    let has_pin = |other: Address| share_pin(&other, server);
    let since = known.announcement().filter(|news| news.serial > notice);
    announced_up_to(known, notice).chain(stolen.iter().cloned()).any(has_pin)
        && !since.into_iter().flat_map(addresses).any(has_pin)
}

/// Whether whoever controls the one server can answer for the other.
pub(crate) fn is_same_server(one: &Address, other: &Address) -> bool {
    one.url() == other.url() || share_pin(one, other)
}

pub(crate) fn share_pin(one: &Address, other: &Address) -> bool {
    one.pin().is_some() && one.pin() == other.pin()
}

/// Those of its endpoints that can be read.
pub(crate) fn addresses(news: &Announcement) -> impl Iterator<Item = Address> {
    news.endpoints.iter().filter_map(|at| Address::try_from(at).ok())
}
