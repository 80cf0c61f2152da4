use hubkey_sdk::owner::{fingerprint, utc};
use hubkey_sdk::proto::GetStatusRequest;
use hubkey_sdk::support::now;

use super::peers::peer_line;
use crate::context::Context;
use crate::failure::Result;
use crate::ui::output::Page;
use crate::ui::{describe, json};

pub async fn run(context: &Context) -> Result {
    let client = context.client()?;
    let status = client.get_status(GetStatusRequest {}).await?;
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
        let hours = expires_at.saturating_sub(status.server_time).max(0) / 3_600;
        page.field("Time left", format!("{} days and {} hours", hours / 24, hours % 24));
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
    let mut warnings = status.warnings.clone();
    if status.server_time.abs_diff(now()) > hubkey_sdk::core::limits::CLOCK_SKEW.unsigned_abs() {
        warnings.push(format!(
            "the server's clock says {}, and this machine's {}",
            utc(status.server_time),
            utc(now())
        ));
    }
    if !warnings.is_empty() {
        page.section("Needs attention:", warnings);
    }
    context.print(&page, json::message(&status))
}
