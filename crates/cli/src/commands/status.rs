use hubkey_sdk::core::WITNESS_PREFIX;
use hubkey_sdk::owner::{KeyKind, Profile, fingerprint, utc, witnesses_named_by};
use hubkey_sdk::proto::{
    CertificateState, GetStatusRequest, GetStatusResponse, ScheduleWitness, ScheduleWitnessState,
    UnheardHub, WitnessLink,
};
use hubkey_sdk::support::now;
use hubkey_sdk::{Client, Did};
use serde_json::json;

use super::peers::peer_line;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::signing::{schedule, untold_recovery};
use crate::ui::output::{Page, warn, with_dates};
use crate::ui::{describe, json};

pub async fn run(context: &Context) -> Result {
    let asked = async {
        let client = context.client()?;
        Ok::<_, Failure>((client.get_status(GetStatusRequest {}).await?, client))
    };
    let asked = asked.await;
    let served = asked.as_ref().ok().and_then(|(status, _)| status.hub_did.parse().ok());
    let mut local = Vec::new();
    if let Some(profile) = own_hub(context, served) {
        local.extend(untold_recovery(context, &profile).await);
        local.extend(schedule::leftovers(&profile));
    }
    // After a theft there may be no server to ask, and this matters most then.
    let (mut status, client) = asked.inspect_err(|_| local.iter().for_each(warn))?;
    status.warnings.extend(local);
    let unwitnessed_until = unwitnessed_until(&client, &status).await;
    let mut page = Page::default();
    page.field("Server", format!("{}, version {}", client.address().url(), status.version));
    page.field("State", describe::word(status.state().as_str_name()));
    if let Ok(hub) = status.hub_did.parse() {
        page.field("Hub", hub);
        page.field("Fingerprint", fingerprint(hub));
    }
    if let Some(certificate) = &status.certificate {
        page.field("Key", describe::certificate(certificate));
        let expires_at = certificate.delegation.as_ref().map_or(0, |grant| grant.expires_at);
        let expires_at = status.schedule.as_ref().map_or(expires_at, |it| it.ends_at);
        let end = match (certificate.state(), certificate.retires_at) {
            (CertificateState::Retired | CertificateState::Compromised, _) => 0,
            (_, 0) => expires_at,
            (_, retires_at) => expires_at.min(retires_at),
        };
        let left = end.saturating_sub(status.server_time).max(0);
        let days = format!("{} days and {} hours", left / 86_400, left / 3_600 % 24);
        page.field(
            "Time left",
            if (1..3_600).contains(&left) { describe::span(left) } else { days },
        );
    }
    if let Some(schedule) = &status.schedule {
        let (end, lifetime) = (utc(schedule.ends_at), describe::span(schedule.lifetime_seconds));
        page.field("Schedule", format!("until {end}, in delegations of {lifetime}"));
    }
    if status.exposed_until > status.server_time {
        let left = describe::span(status.exposed_until - status.server_time);
        let end = utc(status.exposed_until);
        page.field(
            "Exposure",
            format!("where no news arrives, a thief could go on for {left}, until {end}"),
        );
    }
    if !status.pending_key.is_empty() {
        page.field("Pending key", &status.pending_key);
    }
    status
        .endpoint
        .iter()
        .for_each(|endpoint| page.field("Endpoint", describe::endpoint(endpoint)));
    let stale = if status.stale { " (STALE)" } else { "" };
    page.field("Peers heard", format!("{}{stale}", describe::when(status.peers_heard_at)));
    if !status.peers.is_empty() {
        page.section("Peers:", status.peers.iter().map(peer_line));
    }
    if status.witnessed_hubs > 0 {
        page.section(
            "As a witness:",
            [format!("keeps the chains of {} hub(s)", status.witnessed_hubs)],
        );
    }
    if let Some(schedule) = &status.schedule {
        page.section("The schedule at each witness:", schedule.witnesses.iter().map(release_line));
    }
    if !status.witnesses.is_empty() {
        page.section("Witnesses:", status.witnesses.iter().map(witness_line));
    }
    if !status.unheard_hubs.is_empty() {
        let line = |hub: &UnheardHub| {
            format!(
                "{} [{}] {}",
                hub.hub_did,
                describe::word(hub.cause().as_str_name()),
                hub.detail
            )
        };
        page.section(
            "Hubs whose recovery this server might not hear of:",
            status.unheard_hubs.iter().map(line),
        );
    }
    let mut json = json::message(&status);
    if let Some(end) = unwitnessed_until {
        let line = format!("{}, when the last delegation without witnesses expires", utc(end));
        page.section("A recovery reaches every verifier from:", [line]);
        json =
            json::merged(json, json!({"fullyWitnessedAt": end, "fullyWitnessedAtUtc": utc(end)}));
    }
    let mut warnings = status.warnings.clone();
    if status.server_time.abs_diff(now()) > hubkey_sdk::core::limits::CLOCK_SKEW.unsigned_abs() {
        warnings.push(format!(
            "the server's clock says {}, and this machine's {}",
            utc(status.server_time),
            utc(now())
        ));
    }
    if !warnings.is_empty() {
        page.section("Needs attention:", warnings.iter().map(|text| with_dates(text)));
    }
    context.print(&page, json)
}

/// The profile of the hub that the server serves, or else of the one that the command is about.
fn own_hub(context: &Context, served: Option<Did>) -> Option<Profile> {
    let served = served.and_then(|did| context.profile(KeyKind::Hub, did).ok());
    served.filter(Profile::exists).or_else(|| context.find_hub().ok().flatten())
}

/// For a hub with witnesses, when its last delegation without any expires. Until then a thief who
/// holds that key can show a verifier that one.
async fn unwitnessed_until(client: &Client, status: &GetStatusResponse) -> Option<i64> {
    let in_use = status.certificate.as_ref()?.delegation.as_ref()?;
    in_use.privileges.iter().find(|entry| entry.starts_with(WITNESS_PREFIX))?;
    let chain = client.chain(status.hub_did.parse().ok()?).await.ok()?;
    let bare =
        chain.delegations().into_iter().filter(|(_, grant)| witnesses_named_by(grant).is_empty());
    bare.map(|(_, grant)| grant.expires_at).max().filter(|end| status.server_time < *end)
}

fn release_line(witness: &ScheduleWitness) -> String {
    let state = match witness.state() {
        ScheduleWitnessState::Unspecified => "unknown".to_owned(),
        state => state.as_str_name().replace("SCHEDULE_WITNESS_STATE_", "").to_lowercase(),
    };
    let url = witness.endpoint.as_ref().map_or("", |endpoint| &endpoint.url);
    format!("{url} [{state}] {}", witness.detail).trim_end().to_owned()
}

fn witness_line(link: &WitnessLink) -> String {
    let mut line = format!(
        "{} [{}{}] asked about {} hub(s), last heard {}",
        link.endpoint.as_ref().map(describe::endpoint).unwrap_or_default(),
        if link.own { "this hub's, " } else { "" },
        if link.connected { "connected" } else { "not connected" },
        link.hubs,
        describe::when(link.heard_at),
    );
    if !link.last_error.is_empty() {
        line += &format!(", last error: {}", link.last_error);
    }
    line
}
