//! Whether the invites by which hubs name this witness still lead to it.

use hubkey_sdk::Address;

use crate::error::Result;
use crate::state::{App, dialable};
use crate::support::clock;

/// Bounds the work on a witness with a raised capacity.
const MAX_EXAMINED: i64 = 1000;

pub async fn warning(app: &App) -> Result<Option<String>> {
    if app.cache.settings().await?.witnessed_hubs == 0 {
        return Ok(None);
    }
    let now = clock::now();
    let enrolments = app.read().await?.enrolments_in_use(now, MAX_EXAMINED).await?;
    let mut cut_off = Vec::new();
    for of_hub in Vec::from_iter(enrolments.chunk_by(|one, other| one.0 == other.0)) {
        let known = app.cache.did_state(of_hub[0].0).await?;
        let is_enrolled = |named: &Address| of_hub.iter().any(|(_, url)| *url == named.url());
        let named =
            Vec::from_iter(known.witnesses_at(now).filter_map(dialable).filter(is_enrolled));
        if !named.iter().any(|named| fits(app, named)) {
            cut_off.extend(named.into_iter().next().map(|named| (of_hub[0].0, named)));
        }
    }
    Ok(cut_off.first().map(|(hub, named)| {
        let others = if cut_off.len() > 1 { ", among others," } else { "" };
        format!(
            "{hub}{others} names this witness as {named}, and its invite is now {}, so verifiers \
             may not hear of a theft; bring back the old address and certificate, or give each \
             owner a new ticket. If the old invite does lead here, make it the --public-url",
            app.address()
        )
    }))
}

fn fits(app: &App, named: &Address) -> bool {
    let has_ca = || app.tls.as_ref().is_some_and(|tls| tls.can_do_without_pin());
    *named == app.address()
        || *named == app.pinned_address()
        || (named.pin().is_none() && named.url() == app.public_url.url() && has_ca())
}
