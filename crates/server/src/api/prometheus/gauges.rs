//! The gauges, read off the server's state at each scrape. One that does not apply is left out.

use std::time::Duration;

use hubkey_proto::v1::{PeerKind, ServerState};
use prometheus::{IntGauge, IntGaugeVec, Opts, Registry};

use crate::error::Fault;
use crate::service::{peers, status};
use crate::state::App;
use crate::support::clock;
use crate::telemetry::register;

/// A scrape matters most when the store is down, and must not wait for it.
const PATIENCE: Duration = Duration::from_secs(2);

/// A peer that was never heard has lagged since `started_at`.
pub async fn read(app: &App, started_at: i64) -> Registry {
    let registry = Registry::new();
    let gauge = |name, help, value| register(&registry, IntGauge::new(name, help)).set(value);
    let read = async { Ok::<_, Fault>((status::report(app).await?, peers::list(app).await?)) };
    let read = tokio::time::timeout(PATIENCE, read).await.ok().and_then(Result::ok);
    gauge("hubkey_store_up", "Whether the store answers.", read.is_some().into());
    let Some((status, links)) = read else { return registry };

    let states = Opts::new("hubkey_state", "1 for the state that the server's key is in.");
    let states = register(&registry, IntGaugeVec::new(states, &["state"]));
    for state in (1..).map_while(|number| ServerState::try_from(number).ok()) {
        let name = state.as_str_name().replace("SERVER_STATE_", "");
        states.with_label_values(&[name]).set((state == status.state()).into());
    }
    let now = clock::now();
    if let Some(delegation) = status.certificate.and_then(|certificate| certificate.delegation) {
        let help = "Time until the delegation expires; negative once it has.";
        gauge("hubkey_delegation_remaining_seconds", help, delegation.expires_at - now);
    }
    gauge("hubkey_warnings", "Warnings in the server's status.", status.warnings.len() as i64);
    gauge("hubkey_stale", "Whether Verify answers STALE for every hub.", status.stale.into());

    let of_kind = |kind| links.iter().filter(move |link| link.kind() == kind);
    let peers = || of_kind(PeerKind::Configured);
    gauge("hubkey_peers", "Configured peers.", peers().count() as i64);
    let connected = peers().filter(|peer| peer.connected).count();
    gauge("hubkey_peers_connected", "Configured peers that are connected.", connected as i64);
    if let Some(lag) = peers().map(|peer| now - peer.heard_at.max(started_at)).max() {
        let help = "The longest time since the server was caught up with a configured peer.";
        gauge("hubkey_peer_lag_seconds", help, lag);
    }
    let help = "Servers that have yet to confirm an owner's broadcast.";
    gauge("hubkey_pending_deliveries", help, of_kind(PeerKind::Delivery).count() as i64);
    registry
}
