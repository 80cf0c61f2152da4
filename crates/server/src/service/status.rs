//! The server's condition, and what in it needs a person.

use std::collections::BTreeMap;

use hubkey_core::{DelegationState, KeyEnd, SIGN_HUB_MESSAGES, Standing};
use hubkey_proto::v1::{GetStatusResponse, ServerState, UnheardCause};

use super::{describe, hearing, schedule_status};
use crate::error::Result;
use crate::keys::{ActiveKey, Keyring};
use crate::state::{App, Settings};
use crate::store::Scope;
use crate::support::clock::{self, utc};

/// A delegation's last third brings a warning, or this many seconds if that is less.
const LONGEST_NOTICE: i64 = 30 * 86_400;

/// Seconds for which a rewind brings a warning.
const REWIND_NOTICE: i64 = 86_400;

pub struct Report {
    pub response: GetStatusResponse,
    /// How many hubs are unheard of, beyond those that the response lists too.
    pub unheard: BTreeMap<UnheardCause, usize>,
}

pub async fn report(app: &App) -> Result<Report> {
    let settings = app.cache.settings().await?;
    let (keyring, now, address) = (&settings.keyring, clock::now(), app.pinned_address());
    let stale = app.links.staleness(&app.config).iter().any(|entry| entry.hub_did.is_empty());
    let mut status = GetStatusResponse {
        hub_did: settings.hub_did.clone().unwrap_or_default(),
        state: ServerState::Unclaimed.into(),
        pending_key: keyring
            .pending
            .as_ref()
            .map(|(key, _)| key.did().to_string())
            .unwrap_or_default(),
        endpoint: Some((&app.address()).into()),
        server_time: now,
        peers_heard_at: app.links.heard_at().unwrap_or(0) / 1000,
        stale,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        witnessed_hubs: settings.witnessed_hubs,
        ..GetStatusResponse::default()
    };
    if let Some(active) = &keyring.active {
        let own = app.cache.did_state(active.delegation.hub).await?;
        let (state, warning) = judge_key(keyring, active, &own.standing, now);
        status.state = state.into();
        status.warnings.extend(warning);
        status.exposed_until = own.delegated_until;
        status.schedule = schedule_status::status(app, &active.delegation, now);
        let is_ended = state == ServerState::NeedsReset
            || own.standing.key_end(&active.delegation.key).is_some();
        if let Some(schedule) = status.schedule.as_mut() {
            schedule.overdue &= !is_ended;
            let warnings = schedule_status::warnings(schedule, &active.delegation, now);
            status.warnings.extend(warnings.into_iter().filter(|_| !is_ended));
        }
        status.certificate =
            Some(describe::certificate(&active.record, &active.delegation, &own.standing, now));
        if now < own.scheduled_until && state != ServerState::NeedsReset {
            let (held, mut snapshot) = (&active.delegation, app.read().await?);
            let chain = snapshot.chain(held.hub, Scope::All).await?;
            status
                .warnings
                .extend(schedule_status::exposure_warnings(&settings, &chain, held, now));
        }
        let mut pins = own
            .endpoints
            .iter()
            .filter(|announced| announced.url() == address.url())
            .map(|announced| announced.pin());
        if pins.clone().next().is_some() && !pins.any(|pin| pin.is_none() || pin == address.pin()) {
            status.warnings.push(
                "the TLS certificate does not match the announced pin, so peers refuse this server; \
                 run `hubkey announce`".to_owned(),
            );
        }
    }
    if now <= settings.restore_fence.end() {
        status.warnings.push(settings.restore_fence.to_string());
    }
    if now < settings.rewound_at + REWIND_NOTICE {
        status.warnings.push(format!(
            "the database failed over or went back at {}, and may have lost its last changes; check \
             `hubkey audit` for missing revocations, blocks, rotations and removed tokens",
            utc(settings.rewound_at)
        ));
    }
    if settings.purged_nonces.latest() > now {
        status.warnings.push(clock_was_set_back(&settings));
    }
    let (held, limit) = (app.nonces.count(), app.config.max_nonces as usize);
    if held >= limit / 10 * 8 {
        let effect =
            if held >= limit { "accepts nothing now" } else { "accepts nothing at the limit" };
        status.warnings.push(format!(
            "this server holds {held} spent nonces, and --max-nonces is {limit}; Verify {effect}, so \
             raise the limit"
        ));
    }
    status.warnings.extend(app.tls.iter().flat_map(|tls| tls.warnings(now)));
    status.warnings.extend(app.misnamed.lock().clone());
    if stale {
        status.warnings.push(
            "no configured peer has been heard within --max-staleness, so Verify answers STALE"
                .to_owned(),
        );
    }
    let own = keyring.active.as_ref().map(|active| &active.delegation);
    let unheard = hearing::unheard(app, keyring.hub);
    status.warnings.extend(hearing::link_warnings(app));
    status.warnings.extend(hearing::loss_warning(app));
    status.warnings.extend(unheard.warnings(app));
    let needs_witness =
        status.state() == ServerState::Active || status.schedule.iter().any(|it| it.overdue);
    if let Some(own) = own.filter(|_| needs_witness) {
        status.warnings.extend(hearing::own_witness_warnings(app, own));
    }
    (status.witnesses, status.unheard_hubs) = (hearing::witness_links(app, own), unheard.listed);
    Ok(Report { response: status, unheard: unheard.counts })
}

pub fn clock_was_set_back(settings: &Settings) -> String {
    format!(
        "this verifier's clock was set back, or another replica's is fast, so it has forgotten some \
         nonces early; messages that expire when those did count as replays, until {} at the latest",
        utc(settings.purged_nonces.latest())
    )
}

fn judge_key(
    keyring: &Keyring,
    active: &ActiveKey,
    hub: &Standing,
    now: i64,
) -> (ServerState, Option<String>) {
    let delegation = &active.delegation;
    if let Err(exposed) = keyring.check_not_exposed(hub) {
        let closed = hub.is_closed().then(|| "the owner has closed this hub for good".to_owned());
        return (ServerState::NeedsReset, closed.or(Some(exposed.to_string())));
    }
    let valid = DelegationState::of(delegation, hub, now) == DelegationState::Valid;
    let state = if valid { ServerState::Active } else { ServerState::Lapsed };
    let notice = LONGEST_NOTICE.min((delegation.expires_at - delegation.issued_at) / 3);
    let warning = match (keyring.usable(hub, SIGN_HUB_MESSAGES, now), hub.key_end(&delegation.key))
    {
        (Err(unusable), _) => Some(unusable.to_string()),
        (_, Some(KeyEnd::RetiredAt(time))) => {
            Some(format!("this server's key retires at {}; run `hubkey rotate`", utc(time)))
        }
        _ if delegation.schedule().is_some() => None,
        _ => (delegation.expires_at - now <= notice).then(|| {
            format!("the delegation expires at {}; run `hubkey renew`", utc(delegation.expires_at))
        }),
    };
    (state, warning)
}
